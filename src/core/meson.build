core_sources = files(
  'engine/commands.c', 'engine/config.c', 'engine/flows.c',
  'engine/input.c', 'engine/inspect.c', 'engine/lifecycle.c',
  'engine/packets.c', 'engine/policy_api.c', 'engine/postponed.c',
  'engine/samples.c', 'engine/step.c', 'engine/trace.c',
  'protocol/discovery.c', 'protocol/gateway.c', 'protocol/hello.c',
  'protocol/offers.c', 'protocol/packet_buffer.c', 'protocol/repair.c',
  'protocol/rerr.c', 'protocol/rrep.c', 'protocol/rreq.c',
  'protocol/rreq_send.c',
  'link/ack.c', 'link/cost.c', 'link/liveness.c',
  'link/neighborhood.c', 'link/output.c', 'link/pace.c',
  'link/radio.c', 'link/round_trip.c', 'link/transmit.c',
  'tables/blacklist.c', 'tables/feasibility.c', 'tables/findings.c', 'tables/metric.c',
  'tables/neighbors.c', 'tables/pins.c', 'tables/preference.c', 'tables/reboot.c',
  'tables/route_update.c', 'tables/routes.c', 'tables/searches.c',
  'tables/trust.c',
  'hooks/abi.c', 'hooks/event_queue.c', 'hooks/keying.c', 'hooks/order.c',
  'hooks/policies.c',
  'node/addresses.c', 'node/node.c', 'node/params.c',
  'node/timing.c',
)

engine_lib = static_library('engine', base_sources, wire_sources, core_sources,
  include_directories: private_include, dependencies: libm)

# Linked whole, so that a plugin finds every function of aodvd/policy.h in a
# program that is built with export_dynamic.
engine_dep = declare_dependency(link_whole: engine_lib, include_directories: private_include,
  dependencies: libm)
