# The folder that serves as $ydb_dist. Its twin in the build folder serves the tests.
dist = get_option('libdir') / 'ydbfs'
installed_dist = get_option('prefix') / dist
built_dist = meson.current_build_dir()

install_headers(libyottadb_headers, install_dir: dist)
dist_files = []
foreach name : ['common.bash', 'dse', 'mupip', 'ydb_env_unset', 'ydbfs-dist', 'yottadb']
  dist_files += custom_target('dist_' + name,
    command: ['cp', '-f', '@INPUT@', '@OUTPUT@'],
    input: name,
    output: name,
    install: true,
    install_dir: dist,
  )
endforeach
foreach name : ['ydb_env_set', 'yottadb.pc']
  configure_file(
    input: name + '.in',
    output: name,
    configuration: {'dist': installed_dist, 'version': meson.project_version()},
    install_dir: dist,
  )
endforeach

# Each link has a target for the build folder, and one for the installed folder.
up = []
foreach part : dist.split('/')
  up += '..'
endforeach
inside_prefix = not dist.startswith('/') and not get_option('bindir').startswith('/')
bindir = (inside_prefix ? '/'.join(up) : get_option('prefix')) / get_option('bindir')
foreach name, targets : {
  'libyottadb.so': ['../api/libyottadb.so.1', '../libyottadb.so.1'],
  'libyottadb.so.1': ['../api/libyottadb.so.1', '../libyottadb.so.1'],
  'mumps': ['yottadb', 'yottadb'],
  'ydbctl': ['../tool/ydbctl', bindir / 'ydbctl'],
}
  dist_files += custom_target('dist_' + name,
    command: ['ln', '-sf', targets[0], '@OUTPUT@'],
    depends: [api_library, ydbctl],
    output: name,
    build_by_default: true,
  )
  install_symlink(name, pointing_to: targets[1], install_dir: dist)
endforeach

# The same folder serves as jBASE's $JBCRELEASEDIR.
install_headers(jedi_headers, install_dir: dist / 'include')
foreach name : ['libjedi.so', 'libyottadb.so.1']
  install_symlink(name, pointing_to: '../../libyottadb.so.1', install_dir: dist / 'lib')
endforeach
