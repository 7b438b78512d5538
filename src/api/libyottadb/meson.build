api_sources += files(
  'arguments.c',
  'entry.c',
  'json.c',
  'locks.c',
  'nodes.c',
  'process.c',
  'text.c',
  'timers.c',
  'tp.c',
  'unsupported.c',
)
