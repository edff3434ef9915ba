# Only the lab installs these.
adversary_kit = static_library('adversary', 'forger.c', 'impostor.c', 'lies.c',
  policy_common_sources, include_directories: private_include, dependencies: libm, pic: true)

adversary_install = {'install': get_option('lab'), 'install_dir': lab_dir / 'tools/lab/adversaries'}
adversaries = []
foreach name : ['blackhole', 'colluders', 'dropper', 'flooder', 'framer', 'grayhole', 'outsider',
    'wary', 'wormhole']
  adversaries += shared_module(name, name + '.c', name_prefix: '',
    include_directories: private_include, link_with: adversary_kit, kwargs: adversary_install)
endforeach
if openssl.found()
  adversaries += shared_module('insider', 'insider.c', wire_addr_source, name_prefix: '',
    include_directories: private_include, link_with: adversary_kit, dependencies: seals_dep,
    kwargs: adversary_install)
endif
adversary_dir = meson.current_build_dir()
