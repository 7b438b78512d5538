# Every NAME is NAME_fuzz.c, with examples in seeds/NAME. Only scripts/fuzz builds them: they need clang.
export_readers = declare_dependency(sources: export_sources, compile_args: '-DCHUNK_SIZE=100')
fuzz_targets = {
  'binary': [export_readers],
  'command': [],
  'export': [export_readers],
  'gde': [],
  'journal': [],
  'name': [],
  'json': [],
  'selection': [],
  'zwr': [],
}
foreach name, needs : fuzz_targets
  executable(name + '_fuzz', name + '_fuzz.c',
    dependencies: [core] + needs,
    link_args: '-fsanitize=fuzzer',
    build_by_default: false,
  )
endforeach
