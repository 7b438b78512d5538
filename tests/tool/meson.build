# Every NAME is NAME_test.sh: see tests/support/harness.sh.
tool_tests = [
  'binary',
  'json',
  'references',
  'watch',
  'extract',
  'gtm_exchange',
  'load',
  'upkeep',
  'create',
  'gde',
  'run',
  'tp',
]
foreach name : tool_tests
  test(name, bash, args: files(name + '_test.sh'), suite: 'tool', kwargs: shell_test)
endforeach
