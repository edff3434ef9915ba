# What the model and the ns-3 host share. Include it as "fixed_keys.h".
fixed_keys_dep = declare_dependency(
  link_with: static_library('fixed_keys', 'fixed_keys.c', dependencies: keys_dep,
    include_directories: private_include),
  include_directories: include_directories('.'))
