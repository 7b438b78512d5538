api_sources += files(
  'call.c',
  'codes.c',
  'level.c',
  'lock_list.c',
  'memory.c',
  'name_set.c',
  'restart_locals.c',
  'special.c',
  'transact.c',
  'turn.c',
  'zstatus.c',
)
