test('live_engine', executable('live_engine_test', 'site.c', 'gtm.c', dependencies: engine_suite),
  suite: 'live',
  timeout: 240,
)

# Every NAME is NAME_test.sh: see tests/support/harness.sh.
foreach name : ['tool']
  test('live_' + name, bash, args: files(name + '_test.sh'), suite: 'live', kwargs: shell_test)
endforeach
