/*
 * Sets any number of nodes, in any order, in bounded memory. They wait in unnamed files
 * (engine/spool.h), and nothing changes or is locked until loader_commit().
 */
#pragma once

#include "db/db.h"

typedef struct loader loader_t;

status_t loader_open(db_t *db, loader_t **loader);
void loader_close(loader_t *loader);
DEFINE_AUTO(loader_t, loader_close)

/* Refuses what db_check_set() refuses, and stays usable after that. The last value of a key wins.
 */
status_t loader_add(loader_t *loader, bytes_t key, bytes_t value);

/* Writes the nodes durably: see region_load(). Call it once. */
status_t loader_commit(loader_t *loader);
