/*
 * A region: one database file, mapping ordered byte keys to values, which any number of processes
 * and threads use at once. This header opens and manages one. reader.h reads it, commit.h writes
 * it, and watch.h follows its changes.
 */
#pragma once

#include <sys/stat.h>

#include "base/cleanup.h"
#include "base/status.h"
#include "engine/settings.h"

typedef struct region region_t;

/* Makes a new, empty file, whole or not at all. ST_FILE_EXISTS leaves an existing one alone. */
status_t region_create(const char *path, settings_t settings);

/*
 * Opens the file, and recovers it after a crash. A process gets the same handle for every name of
 * one file. A file that cannot be written opens read-only, provided that no writer has it open.
 */
status_t region_open(const char *path, region_t **region);
/* Another reference to an open region, for region_close() to drop. */
region_t *region_retain(region_t *region);
/* The last process to close a file merges the journal into it, and removes the side files. */
void region_close(region_t *region);
DEFINE_AUTO(region_t, region_close)

/*
 * For a process that is exiting: leaves every open file as region_close() would, but frees nothing,
 * so threads that still run get errors and do not crash.
 */
void region_leave_all(void);

/* The file's real path. */
const char *region_path(const region_t *region);
/* Never open the file or its side files to ask: closing them drops this process's locks. */
status_t region_stat(const region_t *region, struct stat *info);
/* ST_OK, or the reason why it is read-only. */
status_t region_check_writable(const region_t *region);
/* The one descriptor on which this process takes POSIX locks for the region; -1 if read-only. */
int region_lock_fd(const region_t *region);

settings_t region_settings(const region_t *region);
/* Durable, and seen by every process at once. The null collation cannot change. */
status_t region_change_settings(region_t *region, settings_t settings);

/* Makes every commit so far durable. */
status_t region_sync(region_t *region);
/*
 * Gets the disk space for a commit of `len` bytes now, for a caller that could not report its lack
 * later. Others may still use it up. A few loads, if the room is there already.
 */
status_t region_make_room(region_t *region, size_t len);
/* Merges the journal into the file now. */
status_t region_checkpoint(region_t *region);
/* For a process going idle: frees a large copy of the journal, which the next read rebuilds. */
void region_trim(region_t *region);

/*
 * Reads all of the file and its journal, and fails with ST_DAMAGED at the first fault. LMDB trusts
 * its own page headers, so damage there can crash the caller: call this in a child process.
 */
status_t region_check(region_t *region);
/* The quick part of that. If it passes, a frozen reader can miss no node without an error. */
status_t region_check_pages(region_t *region);

/* Lets a file open again whose journal is lost for good, giving up the updates that it held. */
status_t region_abandon_journal(const char *path);
