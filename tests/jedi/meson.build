memory_driver = shared_module('memory_driver', 'memory_driver.c', dependencies: ydbfs_dep)
# It is written in the old style on purpose.
jbase_driver = shared_module('jbase_driver', 'jbase_driver.c',
  c_args: cc.get_supported_arguments(
    '-Wno-strict-prototypes', '-Wno-missing-prototypes', '-Wno-deprecated-non-prototype',
  ),
  dependencies: ydbfs_dep,
)
jedi_fixture = static_library('fixture', 'fixture.c',
  c_args: '-DDRIVER_FOLDER="@0@"'.format(meson.current_build_dir()),
  dependencies: [ydbfs_dep, test_support],
)
foreach name : ['driver', 'jbase', 'lock', 'name', 'record', 'transaction']
  test('jedi_' + name,
    executable(name + '_test', name + '_test.c',
      link_with: jedi_fixture,
      dependencies: [ydbfs_dep, test_support],
    ),
    depends: [memory_driver, jbase_driver],
    suite: 'jedi',
    timeout: 120,
  )
endforeach

test('jedi_programs', bash,
  args: files('programs_test.sh'),
  depends: executable('run_locked', 'run_locked.c', dependencies: ydbfs_dep),
  suite: 'jedi',
  kwargs: shell_test,
)
