core_sources += files('read_ahead.c')
