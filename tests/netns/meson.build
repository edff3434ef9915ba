# These tests run under pytest, through tools/test. Only their helpers are built here.
if not get_option('tests').disabled()
  executable('decode', 'decode.c', dependencies: engine_dep)
  shared_module('netlink_faults', 'netlink_faults.c', name_prefix: '',
    override_options: 'b_sanitize=none')
  shared_module('no_tcx', 'no_tcx.c', name_prefix: '', override_options: 'b_sanitize=none')
  shared_module('puppet', 'puppet.c', name_prefix: '', include_directories: public_include)
endif

shared_module('wrong_clock', 'wrong_clock.c', name_prefix: '',
  override_options: ['b_sanitize=none'])
