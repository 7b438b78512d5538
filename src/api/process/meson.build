api_sources += files(
  'runtime.c',
  'stand_in.c',
)
