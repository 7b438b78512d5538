/* The calling thread's transaction: its deferred updates, and what else waits for its end. */
#pragma once

#include "api/jedi/key_set.h"
#include "api/jedi/record.h"

/* Whether the thread is in a transaction, and the file is not kept out of it. */
bool transaction_covers(const file_t *file);

/* These three are only for a file for which transaction_covers() is true. */
int transaction_defer(file_t *file, update_t update);
/* Notes the file, so that its postponed locks are freed when the transaction ends. */
int transaction_refer_to(file_t *file);
int transaction_close_at_end(file_t *file);

/*
 * Finds the deferred update that decides what the record is now, whichever descriptor of the file
 * made it. NULL means that the driver must be asked. The result is valid until the next update.
 */
int transaction_find(const file_t *file, bytes_t key, const update_t **deferred);
/* Adds the keys of the file's deferred writes to a key set. */
int transaction_list_writes(const file_t *file, key_set_t *keys);

/* Does nothing outside a transaction. */
void transaction_abort(void);
