cluster = find_program('cluster')
if libpq.found()
  # The harness puts this on the tests' PATH.
  executable('bank', 'bank.c', dependencies: ydbfs_dep)

  test('postgres_engine', executable('postgres_engine_test', 'site.c', dependencies: engine_suite),
    env: {'YDBFS_CLUSTER': cluster.full_path()},
    suite: 'postgres',
    timeout: 300,
  )
  foreach name : ['commands', 'connections', 'failures', 'mount']
    test('postgres_' + name, bash, args: files(name + '_test.sh'), suite: 'postgres',
      kwargs: shell_test)
  endforeach
endif
