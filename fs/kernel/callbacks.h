/* libfuse's callbacks. Their user data is the mount_t. */
#pragma once

#include <fuse_lowlevel.h>

extern const struct fuse_lowlevel_ops callbacks;
