# The layers beneath kernel/. They need no mount and no libfuse, so unit tests link them too.
fs_layers = declare_dependency(
  link_with: static_library('fs_layers', files(
    'mount/errors.c',
    'mount/modes.c',
    'mount/options.c',
    'mount/process.c',
    'tree/file_tree.c',
    'tree/newline.c',
    'tree/node_state.c',
    'tree/pending.c',
    'tree/request.c',
    'tree/shown.c',
    'tree/version.c',
    'tree/version_commit.c',
    'tree/version_write.c',
    'inodes/follower.c',
    'inodes/inode.c',
    'inodes/invalidate.c',
    'inodes/listing_offsets.c',
    'inodes/notifier.c',
    'inodes/open_file.c',
    'inodes/range_lock.c',
    'inodes/retry.c',
    'inodes/serial.c',
    'calls/attributes.c',
    'calls/directory.c',
    'calls/entry.c',
    'calls/file.c',
    'calls/file_lock.c',
    'calls/file_open.c',
    'calls/listing.c',
    'calls/rename.c',
    'calls/resolve.c',
    'calls/serve.c',
    'control/console.c',
    'control/control.c',
    'control/transaction.c',
    'control/views.c',
  ), dependencies: core),
  include_directories: include_directories('.'),
  dependencies: core,
)

fuse_args = ['-DFUSE_USE_VERSION=35']
if fuse.version().version_compare('>=3.11')
  fuse_args += '-DHAVE_NOFLUSH'
endif

ydbfs = executable('ydbfs',
  files(
    'main.c',
    'daemon/daemon.c',
    'daemon/preflight.c',
    'daemon/upkeep.c',
    'kernel/callbacks.c',
    'kernel/channel.c',
    'kernel/loop.c',
  ),
  c_args: fuse_args,
  dependencies: [fs_layers, fuse],
  install: true,
)
