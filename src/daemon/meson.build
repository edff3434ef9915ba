inih = dependency('inih')
json_c = dependency('json-c', version: '>= 0.15')
libevent = dependency('libevent_core', version: '>= 2.1')

# Debian's inih takes at run time what others fix when it is built.
ini_options = cc.has_header_symbol('ini.h', 'ini_max_line', dependencies: inih)

# What aodvctl shares with the daemon.
common_dep = declare_dependency(
  link_with: static_library('common', 'support/json.c', 'support/paths.c', 'support/suggestion.c',
    'support/text.c',
    include_directories: private_include, dependencies: json_c),
  dependencies: [engine_dep, json_c])

# All but main(), so that tests and fuzzers can link it. A folder calls only those after it.
daemon_sources = files(
  'aodv_uu.c', 'daemon.c', 'detach.c', 'notify.c', 'reload.c',

  'control/clients.c', 'control/commands.c', 'control/discovery_report.c', 'control/listener.c',
  'control/health.c', 'control/report.c', 'control/status.c', 'control/trace.c',
  'control/trace_report.c',

  'mesh/address_guard.c', 'mesh/attachment.c', 'mesh/capture.c', 'mesh/datapath.c',
  'mesh/event_log.c', 'mesh/fixed_macs.c', 'mesh/fixed_routes.c', 'mesh/flow_counters.c',
  'mesh/flow_routes.c', 'mesh/host.c', 'mesh/interface_names.c', 'mesh/link_monitor.c',
  'mesh/mac_table.c', 'mesh/mesh.c', 'mesh/meshes.c', 'mesh/path_mtus.c', 'mesh/port.c',
  'mesh/ports.c', 'mesh/prober.c', 'mesh/routes.c', 'mesh/saved_sysctls.c', 'mesh/send_queue.c',
  'mesh/state_file.c', 'mesh/survey.c', 'mesh/uplink_check.c', 'mesh/uplinks.c',

  'config/conffile.c', 'config/doubts.c', 'config/load.c', 'config/names.c', 'config/plugin.c',
  'config/print.c', 'config/schema.c', 'config/settings.c',

  'support/clock.c', 'support/failure.c', 'support/files.c', 'support/heap.c', 'support/log.c',
  'support/watch.c')

daemon_libraries = [common_dep, linux_dep, policy_dep, inih, libevent, dependency('dl'),
  dependency('threads')]
daemon_headers = []
foreach library : daemon_libraries
  daemon_headers += library.partial_dependency(compile_args: true, includes: true)
endforeach

daemon_dep = declare_dependency(
  link_with: static_library('daemon', daemon_sources,
    c_args: '-DHAVE_INI_OPTIONS=@0@'.format(ini_options.to_int()),
    include_directories: private_include, dependencies: daemon_headers),
  dependencies: daemon_libraries)

daemon_main = files('main.c')
