cluster = find_program('cluster')
if libpq.found()
  # The harness puts these on the tests' PATH. There is one for each public header.
  executable('bank', 'bank.c', dependencies: ydbfs_dep)
  executable('greeting', '../install/example.c', dependencies: ydbfs_dep)
  executable('record', 'record.c', dependencies: ydbfs_dep)

  test('postgres_engine', executable('postgres_engine_test', 'clients.c', 'site.c',
      dependencies: [engine_suite, postgres_needs]),
    env: {'YDBFS_CLUSTER': cluster.full_path()},
    suite: 'postgres',
    timeout: 300,
  )
  foreach name : ['commands', 'connections', 'failures', 'mount']
    test('postgres_' + name, bash, args: files(name + '_test.sh'), suite: 'postgres',
      kwargs: shell_test)
  endforeach
endif
