# These use the shared library, as a program would. ydbctl makes their databases.
plugin = shared_module('plugin', 'plugin.c', dependencies: ydbfs_dep)
paths = [
  '-DYDBCTL="@0@"'.format(ydbctl.full_path()),
  '-DPLUGIN="@0@"'.format(plugin.full_path()),
  '-DYDB_DIST="@0@"'.format(built_dist),
]
api_needs = [test_support, ydbfs_dep]

fixture = static_library('fixture', 'fixture.c', c_args: paths, dependencies: api_needs)
foreach header, names : {
  'yottadb': ['yottadb_nodes', 'yottadb_arguments', 'yottadb_nulls', 'yottadb_tp', 'bank'],
  'libyottadb': ['libyottadb_nodes', 'libyottadb_json', 'libyottadb_tp', 'libyottadb_process',
                 'libyottadb_stand_in', 'libyottadb_habits'],
}
  helper = static_library(header + '_fixture', header + '_fixture.c',
    dependencies: api_needs,
    link_with: fixture,
  )
  foreach name : names
    program = executable(name + '_test', name + '_test.c',
      c_args: paths,
      dependencies: api_needs,
      link_with: helper,
    )
    test(name, program, depends: [ydbctl, plugin] + dist_files, suite: 'api', timeout: 300)
  endforeach
endforeach

random_ops = executable('random_ops', 'random_ops.c', dependencies: api_needs)
foreach name : ['library', 'gtm', 'ydb_dist']
  test(name, bash,
    args: files(name + '_test.sh'),
    depends: [ydbctl, random_ops] + dist_files,
    suite: 'api',
    kwargs: shell_test,
  )
endforeach
