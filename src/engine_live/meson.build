core_sources += files(
  'commit.c',
  'connection.c',
  'engine.c',
  'installation.c',
  'launch.c',
  'lock.c',
  'm_error.c',
  'regions.c',
  'site.c',
  'span.c',
  'wire.c',
)

# The M routine is compiled into the library, as one C string for each line.
core_sources += custom_target('ydbfs_m',
  input: ['quote.sed', 'ydbfs.m'],
  output: 'ydbfs_m.h',
  command: [find_program('sed'), '-f', '@INPUT0@', '@INPUT1@'],
  capture: true,
)
