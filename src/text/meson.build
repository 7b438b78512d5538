core_sources += files(
  'encoding.c',
  'file_name.c',
  'json_read.c',
  'json_write.c',
  'key.c',
  'number.c',
  'unicode.c',
  'utf8.c',
  'zwr_read.c',
  'zwr_write.c',
)
