test('protocol', bash, args: files('model_test.sh'), suite: 'crash', kwargs: shell_test)
