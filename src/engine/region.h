/*
 * A region maps ordered byte keys to values, for any number of processes and threads at once. An
 * engine keeps it (engine.h), and its address, such as the path of a database file, says which.
 * This header opens and manages a region. reader.h reads it, commit.h writes it, lock.h locks its
 * nodes, and watch.h follows its changes.
 */
#pragma once

#include <sys/stat.h>

#include "base/buf.h"
#include "base/cleanup.h"
#include "base/clock.h"
#include "base/status.h"
#include "engine/settings.h"

typedef struct engine engine_t;

/* How each engine's own struct for a region begins. The engine's `open` fills it in. */
typedef struct {
    const engine_t *engine;
    const char *name; /* for messages; the same in every process, and free of passwords */
    const char *path; /* the real path of the local file that holds the nodes, or NULL */
} region_t;

/* With the path of a binary global directory, this makes the address of all that it maps. */
#define LIVE_ADDRESS_PREFIX "mumps://"

/* Makes a new, empty region, whole or not at all. ST_FILE_EXISTS leaves an existing one alone. */
status_t region_create(const char *address, settings_t settings);

/*
 * ST_NO_FILE means that the region has not been made. A process gets the same handle for every
 * address of one region. A forked child must open its own, and neither use nor close its parent's.
 */
status_t region_open(const char *address, region_t **region);
/*
 * For a forked child: opens the very region that its parent had open as `inherited`, even if its
 * file has been moved or removed since. It is only for a region that has a `path`.
 */
status_t region_open_inherited(const region_t *inherited, region_t **region);
/* Another reference to an open region, for region_close() to drop. */
region_t *region_retain(region_t *region);
void region_close(region_t *region);
DEFINE_AUTO(region_t, region_close)

/*
 * For a process that is exiting: leaves every open region as region_close() would, but frees
 * nothing, so threads that still run get errors and do not crash.
 */
void region_leave_all(void);

/*
 * Whose the region is and who may use it (st_uid, st_gid, st_mode), with a number that tells it
 * from others (st_ino) and its size. Never open `path` to ask: closing it drops this process's
 * locks.
 */
status_t region_stat(const region_t *region, struct stat *info);
/* ST_OK, or the reason why it is read-only. */
status_t region_check_writable(const region_t *region);

/* Whether the data belongs to another system, whose own tools make, check and copy it. */
bool region_is_foreign(const region_t *region);
/* Appends lines for `ydbctl info`, about what lies behind the region. There may be none. */
status_t region_describe(region_t *region, buf_t *text);
/* A number that stays the same only while nobody changes the region. */
status_t region_count_updates(region_t *region, uint64_t *count);

settings_t region_settings(const region_t *region);
/* Those that rule the variable of `key`. They differ only where a region stands for several. */
status_t region_settings_for(region_t *region, bytes_t key, settings_t *settings);
/* Durable, and seen by every process at once. The null collation cannot change. */
status_t region_change_settings(region_t *region, settings_t settings);

/*
 * Makes every commit so far durable; on a server, those of this process. ST_OUTCOME_UNKNOWN says,
 * once, that a crash of the server may have undone some.
 */
status_t region_sync(region_t *region);
/*
 * The same for a user who waits for it, and for everyone's commits. If `previous` is set, it has
 * just been synced so, which may leave nothing to do.
 */
status_t region_sync_on_request(region_t *region, const region_t *previous, interrupt_t interrupt);
/*
 * Gets the disk space for a commit of `len` bytes now, if the engine can, for a caller that could
 * not report its lack later. Others may still use it up. It is cheap when the room is there.
 */
status_t region_make_room(region_t *region, size_t len);
/* Adds words such as "process 7, which ..." if writers are being kept waiting, and else none. */
status_t region_describe_obstacle(region_t *region, buf_t *words);
/* For a process going idle: frees memory that the engine can fill again. */
void region_trim(region_t *region);

/*
 * Reads all of the region, and fails with ST_DAMAGED at the first fault. Damage can crash the
 * caller, so call this in a child process.
 */
status_t region_check(region_t *region);
/* The quick part of that. If it passes, a frozen reader can miss no node without an error. */
status_t region_check_structure(region_t *region);

/* Lets a region open again whose journal is lost for good, giving up the updates that it held. */
status_t region_abandon_journal(const char *address);
