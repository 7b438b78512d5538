# The parts that need no mount, for tests to link.
fs_text = declare_dependency(
  sources: files('options.c', 'tree/name.c', 'tree/newline.c'),
  include_directories: include_directories('.'),
)

fuse_args = ['-DFUSE_USE_VERSION=35']
if fuse.version().version_compare('>=3.11')
  fuse_args += '-DHAVE_NOFLUSH'
endif

ydbfs = executable('ydbfs',
  files(
    'errors.c',
    'main.c',
    'mount.c',
    'preflight.c',
    'upkeep.c',
    'cache/book.c',
    'cache/coherence.c',
    'cache/contents.c',
    'cache/follow.c',
    'cache/inode.c',
    'cache/notify.c',
    'control/console.c',
    'control/control.c',
    'control/transaction.c',
    'control/views.c',
    'request/attributes.c',
    'request/call.c',
    'request/directory.c',
    'request/entry.c',
    'request/file.c',
    'request/file_open.c',
    'request/flock.c',
    'request/listing.c',
    'request/loop.c',
    'request/ops.c',
    'request/place.c',
    'request/rename.c',
    'tree/draft.c',
    'tree/draft_commit.c',
    'tree/draft_write.c',
    'tree/forest.c',
    'tree/look.c',
    'tree/modes.c',
    'tree/spots.c',
  ),
  c_args: fuse_args,
  dependencies: [core, fs_text, fuse],
  install: true,
)
