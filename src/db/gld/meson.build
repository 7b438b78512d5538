core_sources += files(
  'disk.c',
  'edit.c',
  'filename.c',
  'format.c',
  'gde.c',
  'gld.c',
  'map.c',
  'name_ranges.c',
  'qualifiers.c',
  'settings_text.c',
  'show.c',
  'syntax.c',
)
