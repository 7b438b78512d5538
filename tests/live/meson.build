test('live_engine', executable('live_engine_test', 'site.c', 'gtm.c', dependencies: engine_suite),
  suite: 'live',
  timeout: 240,
)

test('live_api',
  executable('live_api_test', 'api_test.c', 'gtm.c', '../api/yottadb_fixture.c',
    dependencies: api_needs,
    link_with: fixture,
  ),
  suite: 'live',
  timeout: 120,
)
executable('live_client', 'client.c', dependencies: ydbfs_dep)

# Every NAME is NAME_test.sh: see tests/support/harness.sh.
foreach name : ['tool', 'mount', 'failures']
  test('live_' + name, bash, args: files(name + '_test.sh'), suite: 'live', kwargs: shell_test)
endforeach
