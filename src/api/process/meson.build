api_sources += files(
  'runtime.c',
)
