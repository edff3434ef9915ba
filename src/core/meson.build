core_sources = files('config.c', 'option.c', 'params.c')

# Linked whole, so that a plugin finds every function of aodvd/policy.h in a
# program that is built with export_dynamic.
engine_dep = declare_dependency(
  link_whole: static_library('engine', wire_sources, core_sources,
    include_directories: private_include),
  include_directories: private_include)
