ctl_dep = declare_dependency(
  link_with: static_library('ctl', 'client.c', 'commands.c', 'metrics.c', 'netjson.c', 'print.c',
    include_directories: private_include, dependencies: json_c),
  dependencies: common_dep)

ctl_main = files('main.c')
