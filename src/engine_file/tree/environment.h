/* One LMDB environment on a database file, with its map and its tables. Results are LMDB's. */
#pragma once

#include "engine_file/tree/map.h"

typedef struct {
    MDB_dbi main, nodes[2], tails[2], storage[2];
} tables_t;

typedef struct {
    MDB_env *env; /* NULL while it is closed */
    int fd;
    size_t page_size;
    map_t map;
    tables_t tables;
    _Atomic bool has_storage;     /* a file of format 1 gets those tables while it is open */
    pthread_mutex_t tables_mutex; /* LMDB lets only one transaction at a time open tables */
} environment_t;

int environment_open(environment_t *environment, const char *path, unsigned flags);
void environment_close(environment_t *environment);

/* Of the newest commit: its number, and how much of the file it needs. */
int environment_latest(environment_t *environment, uint64_t *txn_id, size_t *size);
/* For a thread with no transaction: see map_make_room(). */
int environment_make_room(environment_t *environment, size_t extra);

/* Begins a transaction, or renews `*txn`. Give `*counter` to map_leave() once it has ended. */
int environment_begin(environment_t *environment, unsigned flags, MDB_txn **txn, unsigned *counter);

/* With `tables_mutex`, or before other threads know it. They last if `txn` commits. */
int environment_open_index(environment_t *environment, MDB_txn *txn, unsigned flags);
int environment_open_storage(environment_t *environment, MDB_txn *txn, unsigned flags);
