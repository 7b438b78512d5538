# libyottadb.so: the three C APIs, and no other symbol.
# A folder includes only those that are named before it, and jedi only process.
api_sources = []
subdir('process')
subdir('simple')
subdir('yottadb')
subdir('libyottadb')
subdir('jedi')

exports = files('exports.map')
api_library = shared_library('yottadb', api_sources,
  c_args: speed_c_args + cc.get_supported_arguments('-fno-semantic-interposition'),
  link_with: core_library,
  dependencies: [core_needs, cc.find_library('dl', required: false)],
  include_directories: [core_includes, public_includes],
  # It is never unloaded, because threads that used it call it when they end.
  link_args: whole_link_args + [
    '-Wl,--version-script=' + meson.current_source_dir() / 'exports.map',
    '-Wl,-z,nodelete',
  ],
  link_depends: exports,
  version: meson.project_version(),
  soversion: 1,
  install: true,
)

# For our tests, and for a project that has ydbfs as a subproject.
ydbfs_dep = declare_dependency(link_with: api_library, include_directories: public_includes)
meson.override_dependency('ydbfs', ydbfs_dep)

# Outside /usr the loader may not look where the library is.
import('pkgconfig').generate(
  name: 'ydbfs',
  description: 'An M database, through the Simple API and jEDI',
  libraries: [api_library] + (get_option('prefix') == '/usr' ? [] : ['-Wl,-rpath,${libdir}']),
  subdirs: ['.'],
)

libdir = get_option('libdir')
install_symlink('libjedi.so', pointing_to: 'libyottadb.so.1', install_dir: libdir)
custom_target('libjedi.so',
  command: ['ln', '-sf', 'libyottadb.so.1', '@OUTPUT@'],
  depends: api_library,
  output: 'libjedi.so',
  build_by_default: true,
)
