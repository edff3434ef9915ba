add_languages('cpp', native: false)
cpp = meson.get_compiler('cpp')

# By name, since the pkg-config files of Debian's ns-3 carry broken flags.
ns3_libraries = []
foreach name : ['aodv', 'applications', 'core', 'internet', 'mobility', 'network', 'propagation',
                'traffic-control', 'wifi']
  ns3_libraries += cpp.find_library('ns3-' + name)
endforeach

# One unit, since ns-3's headers take most of the time to compile.
executable('aodv-ns3', 'job.cc', 'linux_arp.cc', 'main.cc', 'network.cc', 'recorder.cc',
  'routing.cc', 'station_table.cc',
  dependencies: [engine_dep, linux_dep, policy_dep, fixed_keys_dep, ns3_libraries,
    dependency('json-c'), dependency('dl')],
  export_dynamic: true, install: get_option('lab'), install_dir: lab_dir / 'tools/ns3',
  override_options: ['cpp_std=c++17', 'unity=on', 'unity_size=8', 'debug=false'])
