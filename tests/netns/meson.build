# These tests run under pytest, through tools/test. Only their helper is built here.
if not get_option('tests').disabled()
  executable('decode', 'decode.c', dependencies: engine_dep)
endif

shared_module('wrong_clock', 'wrong_clock.c', name_prefix: '',
  override_options: ['b_sanitize=none'])
