subdir('gld')
core_sources += files('lock.c', 'lock_range.c', 'lock_table.c')
core_sources += files('command.c', 'command_parse.c')
core_sources += files(
  'db.c',
  'environment.c',
  'loader.c',
  'locals.c',
  'node.c',
  'node_order.c',
  'part.c',
  'rules.c',
  'session.c',
  'txn.c',
  'txn_reads.c',
  'view.c',
)
