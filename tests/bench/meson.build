# The programs of scripts/bench. They are no tests, but every build compiles them.
foreach header : ['yottadb_h', 'libyottadb_h']
  executable('bench_' + header, 'workloads.c', 'site.c', header + '_driver.c',
    dependencies: [ydbfs_dep, dependency('threads')],
  )
endforeach
executable('bench_postgres', 'postgres.c', dependencies: ydbfs_dep)
executable('bench_vista', 'vista.c')
