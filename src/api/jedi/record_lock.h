/* Record locks, as the base code keeps them for every driver. The file must be in use. */
#pragma once

#include "api/jedi/file.h"

int record_lock(file_t *file, bytes_t key, bool wait);

/* Inside a transaction, these two postpone the unlocking of the records that it has updated. */
int record_unlock(file_t *file, bytes_t key);
int record_unlock_all(file_t *file);
/* Frees the locks whose unlocking was postponed, once the transaction has ended. */
int record_unlock_postponed(file_t *file);

/* A jEDI lock either waits without a time limit, unless that would deadlock, or does not wait. */
static inline lock_wait_t record_lock_wait(bool wait)
{
    return (lock_wait_t){.deadline = wait ? NO_DEADLINE : 0, .detect_deadlock = wait};
}
