sample_plugin = shared_module('sample', 'plugin.c', include_directories: public_include)
daemon_support = static_library('support', 'support.c', dependencies: [cmocka, daemon_headers])

foreach name : ['arp', 'control', 'ctl', 'ip_packet', 'log', 'manual', 'settings', 'state', 'stations']
  program = executable('test_' + name, 'test_@0@.c'.format(name),
    c_args: [
      '-DSAMPLE_PLUGIN="@0@"'.format(sample_plugin.full_path()),
      '-DSOURCE_DIR="@0@"'.format(meson.project_source_root()),
    ],
    link_with: daemon_support, dependencies: [cmocka, daemon_dep, ctl_dep], export_dynamic: true)
  test(name, program, suite: 'daemon', depends: sample_plugin)
endforeach
