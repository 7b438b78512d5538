# Every NAME is NAME_test.c, a cmocka program. The objects of crash_support stand in for some of the
# C library's functions, in LMDB too, so they are linked whole.
crash_support = static_library('crash_support',
  'child.c', 'disk.c', 'faults.c', 'files.c', 'small_disk.c', 'workload.c',
  dependencies: test_support,
)
foreach name : ['damage', 'guest', 'kill', 'memory', 'neighbours', 'power', 'sharing', 'space']
  test(name,
    executable(name + '_test', name + '_test.c', link_whole: crash_support, dependencies: test_support),
    suite: 'crash',
    timeout: 120,
  )
endforeach

foreach name : ['address', 'upgrade']
  test(name,
    executable(name + '_test', name + '_test.c',
      c_args: '-DFIXTURES="@0@"'.format(meson.project_source_root() / 'tests/fixtures'),
      link_whole: crash_support,
      dependencies: test_support,
    ),
    suite: 'crash',
    timeout: 120,
  )
endforeach

test('daemon', bash, args: files('mount_test.sh'), suite: 'crash', kwargs: shell_test)
