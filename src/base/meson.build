core_sources += files('arena.c', 'buf.c', 'descriptors.c', 'hash.c', 'omap.c', 'ranges.c', 'signals.c', 'status.c', 'system.c', 'url.c')
