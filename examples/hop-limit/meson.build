project('hop-limit', 'c', default_options: ['c_std=c11', 'warning_level=2'])

aodvd = dependency('aodvd')

shared_module('hop-limit', 'hop_limit.c', name_prefix: '', dependencies: aodvd,
  install: true, install_dir: aodvd.get_variable('plugindir'))
