project('aodvd', 'c',
  version: '0.1.0',
  license: 'MIT',
  meson_version: '>= 1.0',
  default_options: ['c_std=c11', 'warning_level=2', 'buildtype=debugoptimized'])

# Where -Dlab=true installs. The folder has the layout of a build folder and a checkout in one.
lab_dir = 'lib/aodv-lab'

cc = meson.get_compiler('c')
openssl = dependency('libcrypto', version: '>= 3.0', required: get_option('openssl'))
libbpf = dependency('libbpf', version: '>= 1.0', required: get_option('bpf'))
clang = find_program('clang', native: true, required: get_option('bpf'))
libm = cc.find_library('m')

add_project_arguments(
  '-D_GNU_SOURCE',
  '-DAODVD_VERSION="@0@"'.format(meson.project_version()),
  '-DHAVE_OPENSSL=@0@'.format(openssl.found().to_int()),
  cc.get_supported_arguments(
    '-fvisibility=hidden', '-Wshadow', '-Wformat=2', '-Wundef', '-Wvla', '-Wwrite-strings',
    '-Wstrict-prototypes', '-Wmissing-prototypes', '-Wno-missing-field-initializers'),
  language: 'c')

public_include = include_directories('include')
private_include = include_directories('include', 'src')

subdir('src/base')
subdir('src/wire')
subdir('src/core')
subdir('src/keys')
subdir('src/policy')
subdir('tools/lab/adversaries')
subdir('tools/lab/bench')
subdir('tools/lab/channel')
subdir('tools/lab/keys')

cmocka = dependency('cmocka', required: get_option('tests'))
if cmocka.found()
  subdir('tests/unit')
  subdir('tests/model')
endif

# All that follows needs libraries, which a cross toolchain may lack.
if not get_option('programs')
  subdir_done()
endif

subdir('src/linux')
subdir('src/daemon')
subdir('src/ctl')

# Plugins call the functions of aodvd/policy.h in the daemon itself.
aodvd = executable('aodvd', daemon_main, dependencies: daemon_dep, export_dynamic: true,
  install: true, install_dir: get_option('sbindir'))
aodvctl = executable('aodvctl', ctl_main, dependencies: ctl_dep, install: true)
install_headers('include/aodvd/policy.h', subdir: 'aodvd')

subdir('conf')
subdir('man')
subdir('systemd')
subdir('tools/wireshark')
subdir('tests/netns')
if get_option('lab')
  subdir('tools/lab')
endif
if get_option('ns3')
  subdir('tools/ns3')
endif
if cmocka.found()
  subdir('tests/daemon')
  subdir('tests/fuzz')
endif
