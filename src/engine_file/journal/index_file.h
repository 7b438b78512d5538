/*
 * Where a journal's indexes are kept. Those that users share are in a side file, with the readers'
 * pins. It is never synced, and each first user makes it anew. A private one stands in for
 * whatever the shared one lacks: for a guest, on a full disk, or while its extender is stopped.
 */
#pragma once

#include "engine_file/journal/hash_index.h"
#include "engine_file/journal/journal.h"
#include "engine_file/share/pins.h"

#define INDEX_SUFFIX "-index"

/* The start of the file. After it, the two generations take chunks in turn. */
typedef struct {
    _Atomic uint64_t size;
    _Atomic uint64_t hashed_before; /* readers want hash tables of the generations before this */
    _Alignas(64) mutex_t mutex;     /* of the extender; no one ever has to wait for it */
    index_head_t heads[2];          /* by the generation's last bit */
    hash_index_t tables[2];         /* likewise; each takes its generation's first chunks */
    pin_table_t pins;
} index_shared_t;

typedef struct {
    mapping_t map;
    index_shared_t *shared; /* NULL while it is closed */
    ino_t inode;
    _Atomic unsigned long_lags_read; /* by index_file_find() */
} index_file_t;

#define INDEX_FILE_CLOSED ((index_file_t){.map = MAPPING_CLOSED})

/* `home` is the database file's path, whose mode and owner are `like`. */
status_t index_file_create(index_file_t *file, const char *home, const struct stat *like);
status_t index_file_open(index_file_t *file, const char *home, bool is_writable);
/* The same, but takes over a descriptor of the file. For -1 it reports errno. */
status_t index_file_open_descriptor(index_file_t *file, int fd, bool is_writable, const char *path);
void index_file_close(index_file_t *file);
void index_file_remove(const char *home);

/* Where the shared index of a generation ends, given where that generation starts. */
static inline position_t index_file_end(const index_file_t *file, position_t start)
{
    position_t end = file->shared ? file->shared->heads[position_generation(start) % 2].end : start;
    return same_generation(end, start) ? end : start;
}

/* The shared index as of `end`, which it must have reached. */
status_t index_file_get(index_file_t *file, journal_t *journal, position_t end,
                        journal_index_t *index);
/* With the file's mutex: extends the index of a generation, over published records only. */
status_t index_file_extend(index_file_t *file, journal_t *journal, position_t start,
                           position_t end);

/* With the journal's mutex, after a commit: brings the hash table up to date, if it can. */
void index_file_note_commits(index_file_t *file, journal_t *journal, const presence_t *presence);
/*
 * Like hash_index_find(), among the records from `start`, where a generation begins, up to `end`.
 * It adds nothing to an index.
 */
bool index_file_find(index_file_t *file, journal_t *journal, position_t start, position_t end,
                     bytes_t key, op_t *op);

/* Zeroed, it is empty. */
typedef struct {
    index_head_t head;
    position_t start;
    buf_t memory;
} private_index_t;

void private_index_restart(private_index_t *own, position_t start);
void private_index_free(private_index_t *own);
/* Extends it to `end`, and gives it as of there. `path` is the journal's, for errors. */
status_t private_index_get(private_index_t *own, bytes_t records, position_t end, const char *path,
                           journal_index_t *index);
