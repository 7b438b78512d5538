# The core, bottom layer first. The library and both programs link it statically.
core_sources = []
subdir('base')
subdir('text')
subdir('engine')
subdir('engine_file')
subdir('engine_remote')
subdir('engine_live')
subdir('engine_postgres')
subdir('db')

core_includes = include_directories('.')
core_needs = [
  dependency('threads'),
  # Later lines lay out their files differently: see engine_file/tree/pages.h.
  dependency('lmdb', version: ['>=0.9.19', '<0.9.70']),
  dependency('yajl'),
  # Compiled in from its header: see base/hash.h.
  dependency('libxxhash').partial_dependency(compile_args: true, includes: true),
] + postgres_needs

# A call to the library passes through many small functions, and takes a quarter less time if they
# are optimized as one. Only the library is linked so: each such link takes seconds. Vectorized
# copies of small structs stall on the stores that have just filled them.
speed_c_args = cc.get_supported_arguments('-fno-tree-slp-vectorize', '-fno-plt')
whole_link_args = []
plain_link_args = []
is_for_speed = get_option('optimization') in ['2', '3'] and get_option('b_sanitize') == 'none'
if cc.get_id() == 'gcc' and is_for_speed and not get_option('b_lto')
  speed_c_args += ['-flto', '-ffat-lto-objects']
  # Inlining far more than is usual saves another tenth, for twice the code.
  speed_c_args += ['--param=max-inline-insns-auto=120', '--param=inline-unit-growth=200']
  whole_link_args = ['-flto=auto']
  plain_link_args = ['-fno-lto']
endif

core_library = static_library('core', core_sources,
  c_args: speed_c_args,
  dependencies: core_needs,
  gnu_symbol_visibility: 'hidden',
  pic: true,
)
core = declare_dependency(
  link_with: core_library,
  link_args: plain_link_args,
  include_directories: core_includes,
  dependencies: core_needs,
)

subdir('api')
subdir('tool')
subdir('ydb_dist')
