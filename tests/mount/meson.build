# The harness puts these on the tests' PATH.
foreach name : ['client', 'lockstep', 'model', 'syscalls']
  executable(name, name + '.c', dependencies: test_support)
endforeach

# Every NAME is NAME_test.sh: see tests/support/harness.sh.
mount_tests = [
  'access',
  'attributes',
  'coherence',
  'control',
  'directories',
  'durability',
  'flock',
  'identity',
  'model',
  'mounting',
  'names',
  'nodes',
  'open_files',
  'random',
  'range_locks',
  'real_data',
  'refusals',
  'rename',
  'signals',
  'storm',
  'tools',
  'tp',
  'transactions',
  'values',
  'versions',
  'views',
]
foreach name : mount_tests
  test(name, bash, args: files(name + '_test.sh'), suite: 'mount', kwargs: shell_test)
endforeach

# These hold on the other engines too: see engines.sh. M has no exclusive transactions to wait for.
on_every_engine = ['identity', 'model', 'range_locks', 'versions']
other_engines = {'live': on_every_engine}
if libpq.found()
  other_engines += {'postgres': on_every_engine + ['signals']}
endif
foreach engine, names : other_engines
  foreach name : names
    test(name + '_on_' + engine, bash, args: files(name + '_test.sh'), suite: 'mount',
      kwargs: shell_test + {'env': shell_test['env'] + {'YDBFS_TEST_ENGINE': engine}})
  endforeach
endforeach
