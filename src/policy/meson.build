policy_common_sources = files('common.c')
policy_sources = files('registry.c', 'seq_gap.c', 'trial.c')

# Policies see the public header only.
policy_dep = declare_dependency(
  link_with: static_library('policy', policy_sources, policy_common_sources,
    include_directories: public_include, dependencies: [openssl, libm]),
  dependencies: [openssl, libm])
