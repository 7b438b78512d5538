# Only libpq's header is needed here: the library is loaded when a URL is first used.
libpq = dependency('libpq', version: '>=14', required: get_option('postgresql'))
if libpq.found()
  core_sources += files(
    'address.c', 'changes.c', 'commit.c', 'commit_locks.c', 'connection.c', 'create.c',
    'database.c', 'dial.c', 'engine.c', 'hold.c', 'libpq.c', 'load.c', 'lock.c', 'outcome.c',
    'pipeline.c', 'reader.c', 'region.c', 'statements.c', 'waiting.c', 'watch.c',
  )
  postgres_needs = [
    libpq.partial_dependency(compile_args: true, includes: true),
    cc.find_library('dl', required: false),
  ]
else
  core_sources += files('absent.c')
  postgres_needs = []
endif
