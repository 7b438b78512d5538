# Every NAME is NAME_test.c, a cmocka program over the core.
unit_tests = [
  'bulk',
  'journal',
  'journal_index',
  'omap',
  'tree',
  'read_ahead',
  'txn',
  'validation',
  'model',
  'command',
  'gde',
  'gld',
  'key',
  'name',
  'number',
  'zwr',
  'lock',
  'lock_table',
]
foreach name : unit_tests
  test(name, executable(name + '_test', name + '_test.c', dependencies: test_support),
    suite: 'unit',
    timeout: 120,
  )
endforeach

# The same, over the parts of the daemon that need no mount.
foreach name : fuse.found() ? ['calls', 'newline', 'options'] : []
  test(name, executable(name + '_test', name + '_test.c', dependencies: [test_support, fs_layers]),
    suite: 'unit',
  )
endforeach
