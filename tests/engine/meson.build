# The suite that every engine shares: link it with a file that defines `site` (site.h).
engine_suite = declare_dependency(
  link_whole: static_library('engine_suite',
    'locks.c', 'mixed.c', 'nodes.c', 'optional.c', 'suite.c', 'transactions.c',
    dependencies: test_support),
  dependencies: test_support,
)
test('file_engine', executable('file_engine_test', 'file_site.c', dependencies: engine_suite),
  suite: 'engine',
  timeout: 120,
)
executable('habits', 'habits.c', dependencies: [ydbfs_dep, dependency('threads')])
