test('live_engine', executable('live_engine_test', 'site.c', 'gtm.c', dependencies: engine_suite),
  suite: 'live',
  timeout: 240,
)
