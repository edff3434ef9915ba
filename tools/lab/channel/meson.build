# The radio channel that the lab and the model share. Include it as "channel.h".
channel_dep = declare_dependency(
  link_with: static_library('channel', 'channel.c', dependencies: libm,
    include_directories: private_include),
  include_directories: include_directories('.'),
  dependencies: libm)

if get_option('programs')
  executable('channel-mover', 'mover.c', dependencies: channel_dep,
    install: get_option('lab'), install_dir: lab_dir / 'tools/lab/channel')
endif

channel_cmocka = dependency('cmocka', required: get_option('tests'))
if channel_cmocka.found()
  test('channel', executable('test_channel', '../../../tests/lab/test_channel.c',
    dependencies: [channel_dep, channel_cmocka]), suite: 'unit', timeout: 120)
endif
