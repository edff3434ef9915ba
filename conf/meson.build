# The daemon reads /etc/aodvd whatever the prefix is, but a private install stays out of /etc.
if get_option('prefix') in ['/usr', '/usr/local']
  meson.add_install_script('install-config.sh', files('aodvd.conf'))
endif
install_data('aodvd.conf', install_dir: get_option('datadir') / 'doc/aodvd/examples')

install_data('completion.bash', 'completion.bash', rename: ['aodvd', 'aodvctl'],
  install_dir: get_option('datadir') / 'bash-completion/completions')

# A plugin links no library: the daemon itself has the functions of aodvd/policy.h.
import('pkgconfig').generate(
  name: 'aodvd',
  description: 'The policy interface of the aodvd routing daemon',
  variables: {'plugindir': '${prefix}' / get_option('libdir') / 'aodvd'})
