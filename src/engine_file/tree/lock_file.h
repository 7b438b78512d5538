/*
 * LMDB's lock file, as a way to tell its writer which pages are still being read.
 *
 * LMDB knows readers by their process ids, and they must be able to write to this file. Ours read
 * without it, and src/engine_file keeps track of them. But a writer without a lock file takes back
 * pages that they still need, and LMDB has no call to prevent that. So each writer enters the
 * oldest snapshot here, in the layout of LMDB 0.9, and asks LMDB whether it has understood.
 * Nothing in the file matters from one write transaction to the next.
 */
#pragma once

#include <lmdb.h>

#include "base/system.h"

#define TREE_LOCK_SUFFIX "-lock"

typedef struct lock_file lock_file_t;

/* `path` is the database file's. */
status_t tree_reset_lock_file(const char *path, const struct stat *like);
void tree_remove_lock_file(const char *path);

/* Makes it if it is missing. This must come before LMDB opens it, or it would drop LMDB's lock. */
status_t lock_file_map(const char *path, const struct stat *like, lock_file_t **file);
void lock_file_unmap(lock_file_t *file);

/* For the only writer, before its transaction begins, and then after. */
void lock_file_set_latest(lock_file_t *file, uint64_t txn_id);
bool lock_file_set_oldest(lock_file_t *file, MDB_env *env, uint64_t txn_id);
