if get_option('systemd').allowed()
  configure_file(input: 'aodvd.service.in', output: 'aodvd.service',
    configuration: {
      'bindir': get_option('prefix') / get_option('bindir'),
      'sbindir': get_option('prefix') / get_option('sbindir'),
    },
    install_dir: 'lib/systemd/system')
  install_data('aodvd.sysusers', rename: 'aodvd.conf', install_dir: 'lib/sysusers.d')
endif
