subdir('gld')
core_sources += files('lock.c')
core_sources += files('command.c', 'command_parse.c', 'json_tree.c', 'selection.c', 'selection_parse.c')
core_sources += files(
  'db.c',
  'environment.c',
  'loader.c',
  'locals.c',
  'node.c',
  'node_order.c',
  'rules.c',
  'session.c',
  'session_region.c',
  'source.c',
  'txn.c',
)
