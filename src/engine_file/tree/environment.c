#include "engine_file/tree/environment.h"

#include <fcntl.h>
#include <stdio.h>

#include "base/bytes.h"
#include "base/cleanup.h"
#include "base/descriptors.h"

enum { TABLES = 6 };

static int open_with_map(environment_t *environment, const char *path, unsigned flags, size_t size)
{
    int result = mdb_env_create(&environment->env);
    if (result != MDB_SUCCESS)
        return result;
    mdb_env_set_maxdbs(environment->env, TABLES);
    mdb_env_set_mapsize(environment->env, size);
    flags |= MDB_NOSUBDIR | MDB_NOTLS | MDB_NOMETASYNC | MDB_NORDAHEAD;
    result = mdb_env_open(environment->env, path, flags, 0600);
    if (result != MDB_SUCCESS)
        environment_close(environment);
    return result;
}

int environment_open(environment_t *environment, const char *path, unsigned flags)
{
    *environment = (environment_t){.fd = -1,
                                   .tables_mutex = PTHREAD_MUTEX_INITIALIZER,
                                   .map.mutex = PTHREAD_MUTEX_INITIALIZER};
    AVOID_STANDARD_DESCRIPTORS;
    struct stat file;
    if (stat(path, &file) != 0)
        return errno;
    int result = open_with_map(environment, path, flags, map_first_size((size_t)file.st_size));
    if (result != MDB_SUCCESS)
        return result;
    MDB_stat stat;
    MDB_envinfo info;
    mdb_env_stat(environment->env, &stat);
    mdb_env_info(environment->env, &info);
    environment->page_size = stat.ms_psize;
    environment->map.env = environment->env;
    environment->map.size = info.me_mapsize;
    mdb_env_get_fd(environment->env, &environment->fd);
    fcntl(environment->fd, F_SETFD, FD_CLOEXEC);
    return MDB_SUCCESS;
}

void environment_close(environment_t *environment)
{
    if (environment->env)
        mdb_env_close(TAKE(environment->env));
}

int environment_latest(environment_t *environment, uint64_t *txn_id, size_t *size)
{
    MDB_envinfo info = {0};
    unsigned counter = map_enter(&environment->map);
    int result = environment->map.is_lost ? MDB_MAP_RESIZED : mdb_env_info(environment->env, &info);
    map_leave(&environment->map, counter);
    *txn_id = info.me_last_txnid;
    *size = (info.me_last_pgno + 1) * environment->page_size;
    return result;
}

int environment_make_room(environment_t *environment, size_t extra)
{
    uint64_t txn_id = 0;
    size_t size = 0;
    int result = environment_latest(environment, &txn_id, &size);
    return result == MDB_SUCCESS ? map_make_room(&environment->map, size, extra) : result;
}

static int begin_in_map(environment_t *environment, unsigned flags, MDB_txn **txn)
{
    if (environment->map.is_lost)
        return MDB_MAP_RESIZED;
    return *txn ? mdb_txn_renew(*txn) : mdb_txn_begin(environment->env, NULL, flags, txn);
}

int environment_begin(environment_t *environment, unsigned flags, MDB_txn **txn, unsigned *counter)
{
    for (;;) {
        *counter = map_enter(&environment->map);
        size_t size = environment->map.size;
        int result = begin_in_map(environment, flags, txn);
        if (result == MDB_SUCCESS)
            return result;
        map_leave(&environment->map, *counter);
        if (result != MDB_MAP_RESIZED)
            return result;
        /* A writer has made the file outgrow this map. */
        result = environment_make_room(environment, 0);
        if (result != MDB_SUCCESS)
            return result;
        if (environment->map.size == size)
            return MDB_CORRUPTED;
    }
}

/* LMDB's own order, but not a byte at a time. */
static int compare_keys(const MDB_val *a, const MDB_val *b)
{
    bytes_t left = bytes_of(a->mv_data, a->mv_size);
    bytes_t right = bytes_of(b->mv_data, b->mv_size);
    uint64_t x = bytes_first_word(left);
    uint64_t y = bytes_first_word(right);
    return x == y ? bytes_compare(left, right) : x < y ? -1 : 1;
}

static int open_halves(MDB_txn *txn, const char *name, unsigned flags, MDB_dbi halves[2])
{
    int result = MDB_SUCCESS;
    for (unsigned half = 0; half < 2 && result == MDB_SUCCESS; half++) {
        char full_name[16];
        snprintf(full_name, sizeof full_name, "%s%u", name, half);
        result = mdb_dbi_open(txn, full_name, flags, &halves[half]);
        if (result == MDB_SUCCESS)
            result = mdb_set_compare(txn, halves[half], compare_keys);
    }
    return result;
}

int environment_open_index(environment_t *environment, MDB_txn *txn, unsigned flags)
{
    int result = open_halves(txn, "nodes", flags, environment->tables.nodes);
    return result == MDB_SUCCESS ? open_halves(txn, "tails", flags, environment->tables.tails)
                                 : result;
}

int environment_open_storage(environment_t *environment, MDB_txn *txn, unsigned flags)
{
    return open_halves(txn, "storage", flags, environment->tables.storage);
}
