sim_sources = files('sim.c', 'sim_config.c', 'world.c')
sim_lib = static_library('sim', sim_sources, 'chaos.c', 'experiment.c',
  c_args: '-DADVERSARY_DIR="@0@"'.format(adversary_dir),
  include_directories: private_include)
sim_dep = declare_dependency(link_with: sim_lib, dependencies: [engine_dep, policy_dep, libm])

executable('experiment', 'experiment_main.c', dependencies: sim_dep, export_dynamic: true)
chaos = executable('chaos', 'chaos_main.c', dependencies: sim_dep, export_dynamic: true)
test('chaos none', chaos, args: ['none', '1', '150'], suite: 'model', timeout: 120)

# The loop check must catch an engine whose update rule is broken.
foreach name, change : {
  'any-hops': 's/advert->hops < route->hops/true/',
  'no-raise': 's/route->seq += route->has_seq && !route->raised;//',
}
  mutant_source = custom_target(input: '../../src/core/route.c', output: name + '.c',
    command: ['sed', change, '@INPUT@'], capture: true)
  mutant = executable('chaos-' + name, 'chaos_main.c', mutant_source,
    include_directories: private_include, link_with: [sim_lib, engine_lib],
    dependencies: [policy_dep, libm])
  test('chaos finds loops with ' + name, mutant, args: ['none', '1', '40', '--expect-loop'],
    suite: 'model', timeout: 120)
endforeach
