# The parts of `aodv-lab bench` that Python would be too slow for.
executable('message-cost', 'message_cost.c', dependencies: [engine_dep, policy_dep])
executable('forwarding-rate', 'forwarding_rate.c')
