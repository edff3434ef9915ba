# No header here may have the name of one of the kernel's: it would hide <linux/NAME.h>.
linux_libraries = [
  dependency('libnl-3.0', include_type: 'system'),
  dependency('libnl-genl-3.0', include_type: 'system'),
  dependency('libmnl'),
  dependency('libnftnl', version: '>= 1.2.0'),
]
subdir('meter')

linux_dep = declare_dependency(
  link_with: static_library('linux',
    'arp.c', 'arp_pace.c', 'conflict.c', 'diversion.c', 'flows.c', 'gro.c', 'ip_packet.c', 'links.c',
    'ndp.c', 'neighbors.c', 'news.c', 'nlsock.c', 'packet_socket.c', 'probe_socket.c',
    'routes.c', 'rtnl.c', 'rules.c',
    'sockets.c', 'station_counts.c', 'stations.c', 'sysctl_file.c', 'sysctls.c', 'tun.c',
    meter_sources,
    include_directories: [private_include, include_directories('meter')],
    dependencies: linux_libraries),
  dependencies: linux_libraries)
