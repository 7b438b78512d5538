/* The daemon's connection to the kernel. */
#pragma once

#include "mount/mount.h"

struct fuse_session;

/* Makes the session, and fills in mount->kernel. */
status_t channel_open(mount_t *mount, struct fuse_session **fuse);
status_t channel_attach(const mount_t *mount, struct fuse_session *fuse, const char *mountpoint);
/* Whether someone has unmounted the folder. */
bool channel_has_ended(struct fuse_session *fuse);
void channel_detach(struct fuse_session *fuse);
void channel_close(struct fuse_session *fuse);
