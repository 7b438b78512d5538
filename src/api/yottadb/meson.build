api_sources += files(
  'call_table.c',
  'external_call.c',
  'nodes.c',
  'strings.c',
  'tp.c',
)
