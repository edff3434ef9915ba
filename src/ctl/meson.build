ctl_dep = declare_dependency(
  link_with: static_library('ctl', 'client.c', 'commands.c', 'metrics.c', 'names.c',
  'netjson.c', 'print.c',
    openssl.found() ? ['authority.c', 'key_files.c', 'key_job.c'] : 'no_authority.c',
    include_directories: private_include, dependencies: json_c),
  dependencies: [keys_dep, common_dep])

ctl_main = files('main.c')
