if not (libbpf.found() and clang.found())
  meter_sources = files('absent.c')
  subdir_done()
endif

# Debian keeps <asm/types.h> in a folder for each architecture. Any of them will do for eBPF.
multiarch = run_command(meson.get_compiler('c', native: true).cmd_array(), '-print-multiarch',
  check: false).stdout().strip()

llvm_strip = find_program('llvm-strip', native: true, required: false)
meter_sources = [files('hook.c', 'meter.c', 'object.c')]

foreach family : ['ipv4', 'ipv6']
  name = 'meter_' + family
  # Without -g there is no BTF, which describes the maps. For a CPU after v2, clang may save half a
  # register where it had saved a pointer, which the verifier allows only with CAP_PERFMON.
  object = custom_target(name + '-object', input: 'bpf/meter.c', output: name + '.o',
    depfile: name + '.d',
    command: [clang, '-target', host_machine.endian() == 'little' ? 'bpfel' : 'bpfeb', '-mcpu=v2',
      '-std=gnu11', '-O2', '-g', '-ffreestanding', '-fno-stack-protector', '-Wall',
      get_option('werror') ? ['-Werror'] : [], '-DIS_IPV6=@0@'.format((family == 'ipv6').to_int()),
      '-fdebug-compilation-dir=.', '-fdebug-prefix-map=@0@=.'.format(meson.project_source_root()),
      '-I', meson.project_source_root() / 'src',
      '-idirafter', libbpf.get_variable('includedir'), '-idirafter', '/usr/include' / multiarch,
      '-MD', '-MF', '@DEPFILE@', '-c', '@INPUT@', '-o', '@OUTPUT@'])

  # This leaves BTF, and takes away DWARF, which is most of the file.
  if llvm_strip.found()
    object = custom_target(name + '-stripped', input: object, output: name + '.stripped.o',
      command: [llvm_strip, '-g', '-o', '@OUTPUT@', '@INPUT@'])
  endif
  meter_sources += custom_target(name + '-bytes', input: object, output: name + '.inc',
    capture: true, command: ['sh', '-c', 'od -An -v -tu1 "$0" | sed "s/[0-9][0-9]*/&,/g"', '@INPUT@'])
endforeach
linux_libraries += libbpf
