sim_sources = files('kernel.c', 'medium.c', 'sim.c', 'sim_config.c', 'world.c')
sim_lib = static_library('sim', sim_sources, 'chaos.c', 'experiment.c', 'plot.c',
  c_args: '-DADVERSARY_DIR="@0@"'.format(adversary_dir),
  include_directories: private_include, dependencies: [channel_dep, fixed_keys_dep])
sim_dep = declare_dependency(link_with: sim_lib, dependencies: [engine_dep, policy_dep, channel_dep, libm])

# The suite `figures` runs hundreds of meshes, so tools/test runs it without sanitizers.
figures = ['model', 'figures']

executable('experiment', 'experiment_main.c', dependencies: sim_dep, export_dynamic: true)
chaos = executable('chaos', 'chaos_main.c', dependencies: sim_dep, export_dynamic: true)
test('chaos none', chaos, args: ['none', '1', '100'], suite: figures, timeout: 120)
foreach mode, runs : {'none': '150', 'standard': '30'}
  test('chaos cost ' + mode, chaos, args: [mode + ' aodv.metric=cost', '1', runs],
    suite: mode == 'none' ? figures : 'model', timeout: 120)
endforeach

# The loop check must catch an engine whose update rule is broken.
foreach name, change : {
  'any-hops': [['feasibility.c', 'preference.c'], 's/metric.hops <=* route->metric.hops/true/', 'none'],
  'any-cost': [['feasibility.c', 'preference.c'],
    's/metric.beyond < route->least_cost/true/; s/is_clearly_cheaper(metric.cost, route_cost(route))/true/',
    'none aodv.metric=cost'],
  'no-raise': [['routes.c'], 's/route->seq += route->has_seq && !route->raised;//', 'none'],
}
  mutant_source = []
  foreach file : change[0]
    mutant_source += custom_target(input: '../../src/core/tables' / file, output: name + '-' + file,
      command: ['sed', change[1], '@INPUT@'], capture: true)
  endforeach
  mutant = executable('chaos-' + name, 'chaos_main.c', mutant_source,
    include_directories: private_include, link_with: [sim_lib, engine_lib],
    dependencies: [policy_dep, channel_dep, libm])
  test('chaos finds loops with ' + name, mutant, args: [change[2], '1', '600', '--expect-loop'],
    suite: figures, timeout: 120)
endforeach

programs = {}
foreach name : ['busy_hosts', 'literal', 'papers', 'rules', 'standard'] + (
    openssl.found() ? ['keys', 'link_key', 'sign', 'strict'] : [])
  programs += {name: executable('test_' + name, 'test_' + name + '.c',
    name in ['keys', 'sign'] ? 'tape.c' : [], dependencies: [sim_dep, cmocka], export_dynamic: true)}
  test(name, programs[name], suite: name in ['papers', 'standard'] ? figures : 'model',
    depends: adversaries, timeout: 300)
endforeach

detours = executable('test_detours', 'test_detours.c', dependencies: [sim_dep, cmocka],
  export_dynamic: true)
test('detours', detours, suite: 'model', depends: adversaries)
test('detours by counts', detours, args: 'counts', suite: 'model', depends: adversaries)

radio = executable('test_radio', 'test_radio.c', dependencies: [sim_dep, cmocka],
  export_dynamic: true)
breaks = executable('test_breaks', 'test_breaks.c', dependencies: [sim_dep, cmocka],
  export_dynamic: true)
foreach mode : ['none', 'standard'] + (openssl.found() ? ['strict'] : [])
  test('breaks ' + mode, breaks, args: [mode, mode == 'strict' ? '20' : '300'], suite: figures,
    timeout: 300)
  test('radio ' + mode, radio, args: [mode, {'none': '5', 'standard': '3', 'strict': '1'}[mode]],
    suite: figures, depends: adversaries, timeout: 300)
endforeach

# `strict` under sanitizers is slow, and tests/model/test_strict.c runs its code under them.
receipts = executable('test_receipts', 'test_receipts.c', dependencies: [sim_dep, cmocka],
  export_dynamic: true)
insiders = executable('test_insiders', 'test_insiders.c', dependencies: [sim_dep, cmocka],
  export_dynamic: true)
hunt = executable('hunt', 'hunt.c', dependencies: sim_dep, export_dynamic: true)
foreach mode : ['standard'] + (openssl.found() ? ['strict'] : [])
  test('receipts ' + mode, receipts, args: mode, suite: mode == 'strict' ? figures : 'model',
    depends: adversaries, timeout: 300)
  test('insiders ' + mode, insiders, args: [mode, mode == 'strict' ? '1' : '8'], suite: figures,
    depends: adversaries, timeout: 300)
endforeach
if openssl.found()
  test('hunt', hunt, args: ['strict', '1', '6'], suite: 'model', depends: adversaries, timeout: 300)
endif

honest = executable('test_honest', 'test_honest.c', dependencies: [sim_dep, cmocka])
foreach mode : ['abhm', 'ids', 'r-aodv', 'rid', 'erid', 'mr', 'eaodv', 'probe-peak', 'brm',
                'spaodv', 'maodv', 'standard']
  # brm would hardly probe in so short a run.
  spec = mode == 'brm' ? 'brm policy.probe.min-normal=1s policy.probe.max-normal=9s' : mode
  test('honest ' + mode, honest, args: [spec, mode == 'standard' ? '1' : '2'], suite: figures,
    timeout: 120)
  test('chaos ' + mode, chaos, args: [spec, '1', '25'], suite: 'model', timeout: 120)
endforeach

if openssl.found()
  test('chaos hmac', chaos, args: ['standard hmac', '1', '15'], suite: 'model', timeout: 300)
  test('chaos strict', chaos, args: ['strict', '1', '4'], suite: 'model', timeout: 300)
endif

foreach mode : ['none', 'erid', 'standard']
  test('chaos gateways ' + mode, chaos, args: [mode + ' accept=0.0.0.0/0', '1', '30'],
    suite: 'model', timeout: 120)
endforeach

# The same tests over IPv6: the name, the program and its arguments.
over_ipv6 = [
  ['chaos none', chaos, ['none', '1', '40']],
  ['chaos standard', chaos, ['standard aodv.metric=cost', '1', '15']],
  ['chaos gateways', chaos, ['standard accept=0.0.0.0/0', '1', '15']],
  ['papers', programs['papers'], []],
  ['rules', programs['rules'], []],
  ['detours', detours, []],
  ['receipts standard', receipts, ['standard']],
]
if openssl.found()
  over_ipv6 += [
    ['chaos strict', chaos, ['strict', '1', '2']],
    ['strict', programs['strict'], []],
    ['receipts strict', receipts, ['strict']],
  ]
endif
foreach each : over_ipv6
  test(each[0] + ' over IPv6', each[1], args: each[2], env: ['SIM_IPV6=1'], suite: figures,
    depends: adversaries, timeout: 300)
endforeach
