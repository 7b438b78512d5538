# The reader of exports, which is fuzzed on its own too.
export_sources = files('export.c', 'export_detect.c', 'lines.c')

ydbctl_sources = export_sources + files(
  'abandon_journal.c',
  'backup.c',
  'check.c',
  'child.c',
  'create.c',
  'export_options.c',
  'extract.c',
  'gde.c',
  'info.c',
  'load.c',
  'main.c',
  'progress.c',
  'replay.c',
  'run.c',
  'script.c',
  'selection.c',
  'set.c',
  'tool.c',
  'tp.c',
)
ydbctl = executable('ydbctl', ydbctl_sources, dependencies: core, install: true)
