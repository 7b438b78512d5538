# The readers of exports, which are fuzzed on their own too.
export_sources = files(
  'export/detect.c',
  'export/foreign.c',
  'export/read_binary.c',
  'export/read_text.c',
  'export/reader.c',
  'export/write_binary.c',
  'lines.c',
)

ydbctl_sources = export_sources + files(
  'commands/abandon_journal.c',
  'commands/backup.c',
  'commands/check.c',
  'commands/create.c',
  'commands/extract.c',
  'commands/gde.c',
  'commands/info.c',
  'commands/load.c',
  'commands/run.c',
  'commands/set.c',
  'commands/tp.c',
  'commands/watch.c',
  'export/options.c',
  'export/output.c',
  'export/writer.c',
  'hidden.c',
  'main.c',
  'mount_path.c',
  'progress.c',
  'references.c',
  'script.c',
  'tool.c',
  'tp/child.c',
  'tp/replay.c',
)
ydbctl = executable('ydbctl', ydbctl_sources, dependencies: core, install: true)
