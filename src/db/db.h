/*
 * A database: a global directory with its regions, each opened on first use. Threads may share one.
 *
 * No handle of src/db survives fork(). The child must neither use nor close those it inherited; it
 * opens its own, and the parent is not disturbed.
 */
#pragma once

#include "base/cleanup.h"
#include "db/gld/gld.h"
#include "engine/region.h"

typedef struct db db_t;

/* A NULL path is the default global directory. */
status_t db_open(const char *gld_path, db_t **db);
/*
 * For the child of a fork(): opens its own handle on a database that it inherited, and that it must
 * leave allocated. The map is the parent's, whatever has become of the .gld file or the
 * environment.
 */
status_t db_open_inherited(const db_t *inherited, db_t **db);
/* Close the sessions, watches and locks that used it first. */
void db_close(db_t *db);
DEFINE_AUTO(db_t, db_close)

const gld_t *db_gld(const db_t *db);

/* The region with this number in db_gld(), or the one that holds `key`. Valid until db_close(). */
status_t db_region(db_t *db, size_t index, region_t **region);
status_t db_region_of(db_t *db, bytes_t key, region_t **region);

/* Makes a region's file with the directory's settings, or fails with ST_FILE_EXISTS. */
status_t db_create_region(db_t *db, size_t index);

/* Makes every update so far durable, in the regions that are open. Free when there is none. */
status_t db_sync(db_t *db);
/*
 * The same for a user who waits for it. It covers other machines' updates too, and fails once if a
 * server has lost updates since the last such call, even if a db_sync() has already said so.
 */
status_t db_sync_on_request(db_t *db, interrupt_t interrupt);

/*
 * Whether a value of `value_len` bytes may be stored at `key`: ST_TOO_MANY_SUBSCRIPTS,
 * ST_KEY_TOO_LONG, ST_NULL_SUBSCRIPT, ST_VALUE_TOO_LONG or ST_READ_ONLY if not.
 */
status_t db_check_set(db_t *db, bytes_t key, size_t value_len);
