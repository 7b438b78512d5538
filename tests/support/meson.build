# What every cmocka test links: the core, and the helpers of support.h.
test_support = declare_dependency(
  link_with: static_library('support', 'conflicts.c', 'model.c', 'nodes.c', 'support.c',
    include_directories: '..',
    dependencies: [core, cmocka]),
  include_directories: include_directories('..'),
  dependencies: [core, cmocka],
)

# For shell tests: test(NAME, bash, args: files(SCRIPT), kwargs: shell_test). The harness keeps time.
bash = find_program('bash')
shell_test = {
  'protocol': 'tap',
  'env': {'YDBFS_BUILD': meson.project_build_root()},
  'timeout': 0,
}
test('harness', bash, args: files('harness_test.sh'), suite: 'support', kwargs: shell_test)
