wraps = []
foreach name : ['malloc', 'calloc', 'reallocarray', 'strdup', 'json_tokener_new_ex',
                'json_object_new_object', 'json_object_new_array', 'json_object_new_string',
                'json_object_new_int64']
  wraps += '-Wl,--wrap=' + name
endforeach

fuzz_dep = declare_dependency(
  link_with: static_library('fuzz', 'fuzz.c', 'rig.c', dependencies: daemon_headers),
  link_args: wraps, dependencies: daemon_dep)

# Each target, with the inputs on which every allocation is made to fail in turn.
foreach name, inputs : {
  'config': files('seeds/config/typed.conf'),
  'control': files('seeds/control/commands'),
  'engine': ['1', '19', files('seeds/engine/reloads')],
  'files': [],
  'wire': [],
}
  target = static_library('fuzz_' + name, 'fuzz_@0@.c'.format(name), dependencies: daemon_headers)
  if get_option('fuzzers')
    executable('fuzz_' + name, link_whole: target, link_args: '-fsanitize=fuzzer',
      dependencies: fuzz_dep)
  elif inputs.length() > 0
    test('out of memory in ' + name,
      executable('starve_' + name, 'starve.c', link_with: target, dependencies: fuzz_dep),
      args: inputs, suite: 'fuzz', timeout: 120)
  endif
endforeach
