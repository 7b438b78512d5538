/* A list of the process's locks: those that a call wants, or those that a transaction has taken. */
#pragma once

#include "db/lock.h"

typedef struct lock_list {
    struct lock_list *next;
    db_t *db;
    lock_name_t name;
    unsigned depth; /* of the transaction that took it; it never rises along the list */
    uint8_t key[];
} lock_list_t;

/* Adds an entry for `name` at the front. This does not acquire the lock. */
status_t lock_list_add(lock_list_t **list, db_t *db, lock_name_t name, unsigned depth);
/*
 * Drops the first entry for the lock, and returns whether there was one. This does not release it.
 */
bool lock_list_remove(lock_list_t **list, const db_t *db, lock_name_t name);
void lock_list_free(lock_list_t *list);
DEFINE_AUTO(lock_list_t, lock_list_free)

/*
 * For the end of the transaction at `depth`. A commit passes its locks to the enclosing
 * transaction, and an undo releases them.
 */
void lock_list_commit(lock_list_t *list, unsigned depth);
void lock_list_undo(lock_list_t **list, unsigned depth);
