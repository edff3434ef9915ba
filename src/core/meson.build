core_sources = files(
  'blacklist.c', 'config.c', 'deferred.c', 'discovery.c', 'external.c', 'flow.c', 'held.c', 'hello.c',
  'input.c', 'inspect.c', 'link.c', 'neighbor.c', 'node.c', 'offer.c', 'output.c',
  'params.c', 'policies.c', 'policy_api.c', 'postponed.c', 'reboot.c', 'rerr.c', 'route.c',
  'rrep.c', 'rreq.c', 'search.c')

engine_lib = static_library('engine', base_sources, wire_sources, core_sources,
  include_directories: private_include)

# Linked whole, so that a plugin finds every function of aodvd/policy.h in a
# program that is built with export_dynamic.
engine_dep = declare_dependency(link_whole: engine_lib, include_directories: private_include)
