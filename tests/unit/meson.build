bench_dep = declare_dependency(
  link_with: static_library('bench', 'bench.c', include_directories: private_include,
    dependencies: cmocka),
  dependencies: [engine_dep, policy_dep, cmocka])

foreach name : ['containers', 'discovery', 'external', 'floods', 'maintenance', 'measures',
                'policy_abi', 'requests', 'wire']
  test(name, executable('test_' + name, 'test_' + name + '.c', dependencies: bench_dep),
    suite: 'unit', timeout: 120)
endforeach

if openssl.found()
  test('key files', executable('test_key_files', 'test_key_files.c', dependencies: bench_dep),
    suite: 'unit', timeout: 120)
endif
