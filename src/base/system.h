/* Small wrappers of system calls: paths, durable files, random bytes and futexes. */
#pragma once

#include <limits.h>
#include <stdatomic.h>
#include <sys/stat.h>

#include "base/bytes.h"
#include "base/clock.h"
#include "base/status.h"

typedef struct {
    char text[PATH_MAX];
} path_t;

status_t path_with_suffix(path_t *out, const char *path, const char *suffix);
/* The folder that holds `path`. */
path_t path_folder(const char *path);
/* $TMPDIR, or else /var/tmp, which unlike /tmp is seldom kept in memory. */
path_t path_temporary_folder(void);
/* Makes the names in the folder of `path` durable. */
status_t sync_folder_of(const char *path);
/* Makes a file durable without the right to write to it. It need not exist. */
status_t sync_file(const char *path);

/* Replaces `path` by a new file of `size` allocated bytes, with the mode and owner of `like`. */
status_t file_replace(const char *path, const struct stat *like, off_t size, int *fd);

/* Opens a new work file, which has no name and so goes when it is closed. `*fd` is -1 if not. */
status_t file_open_unnamed(const char *folder, int *fd);

/* Goes on after short and interrupted writes. False, with errno set, if one fails. */
bool write_all(int fd, bytes_t bytes);

static inline bool same_file(const struct stat *a, const struct stat *b)
{
    return a->st_dev == b->st_dev && a->st_ino == b->st_ino;
}

/* Faults the pages of a mapped range in at once, if the kernel can. */
void map_for_reading(bytes_t range);

status_t random_fill(void *bytes, size_t len);

/* Sleeps while `*word` is `value`, until a wake-up or `deadline`. Works across processes. */
void futex_wait(_Atomic uint32_t *word, uint32_t value, int64_t deadline);
void futex_wake_one(_Atomic uint32_t *word);
void futex_wake_all(_Atomic uint32_t *word);
