keys_dep = declare_dependency()
if openssl.found()
  keys_dep = declare_dependency(
    link_with: static_library('keys', 'authority.c', 'crypto.c', 'files.c',
      include_directories: private_include, dependencies: openssl, pic: true),
    dependencies: openssl)
endif
