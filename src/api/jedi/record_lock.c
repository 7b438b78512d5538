/*
 * A lock that was freed before the update under it is applied would guard nothing. So each file
 * lists its locked keys, and a transaction postpones the unlocking of those that it has updated.
 * In that list a key follows its hash, and has one byte: whether its unlock is postponed.
 */
#include "api/jedi/record_lock.h"

#include "api/jedi/ajar.h"
#include "api/jedi/transaction.h"

#define LOCKED BYTES("\0")
#define POSTPONED BYTES("\1")

static int hash_of(bytes_t key)
{
    return JediBaseHash(DRIVER_ARGS(key), 1);
}

static int entry_of(bytes_t key, buf_t *entry)
{
    int hash = hash_of(key);
    buf_add(entry, bytes_of(&hash, sizeof hash));
    buf_add(entry, key);
    return code_of(buf_status(entry));
}

static bytes_t key_in(bytes_t entry)
{
    return bytes_after(entry, sizeof(int));
}

static int driver_lock(file_t *file, bytes_t key, bool wait)
{
    const struct JediDriverStruct *calls = &file->driver->calls;
    if (!calls->JediLock)
        return JediSystemLock(&file->fd, wait ? JEDI_LOCK : JEDI_LOCK_NOWAIT, hash_of(key));
    int flags = wait ? JEDI_RECORD_LOCKRECORD : JEDI_RECORD_LOCKRECORD_NOWAIT;
    return WITH_DESCRIPTORS(calls->JediLock(&file->fd, flags, DRIVER_ARGS(key)));
}

/* Frees the lock itself, for an entry that is no longer in file->locks. */
static int driver_unlock(file_t *file, bytes_t entry)
{
    const struct JediDriverStruct *calls = &file->driver->calls;
    bytes_t key = key_in(entry);
    if (calls->JediLock)
        return calls->JediLock(&file->fd, JEDI_RECORD_UNLOCKRECORD, DRIVER_ARGS(key));

    /* Keys with one hash have one system lock, which the last of them frees. */
    bytes_t hash = bytes_head(entry, sizeof(int));
    omap_cursor_t other = omap_from(&file->locks, hash);
    if (other.leaf && bytes_starts_with(omap_key(other), hash))
        return 0;
    return JediSystemLock(&file->fd, JEDI_UNLOCK, hash_of(key));
}

int record_lock(file_t *file, bytes_t key, bool wait)
{
    STACK_BUF(entry, 256);
    TRY(entry_of(key, &entry));
    TRY(driver_lock(file, key, wait));
    int code = code_of(omap_put(&file->locks, buf_bytes(&entry), LOCKED));
    if (code && !omap_get(&file->locks, buf_bytes(&entry), &(bytes_t){0}))
        (void)driver_unlock(file, buf_bytes(&entry));
    return code;
}

static int unlock_entry(file_t *file, bytes_t entry)
{
    const update_t *deferred = NULL;
    TRY(transaction_find(file, key_in(entry), &deferred));
    if (deferred && omap_get(&file->locks, entry, &(bytes_t){0})) {
        TRY(transaction_refer_to(file));
        return code_of(omap_put(&file->locks, entry, POSTPONED));
    }
    omap_remove(&file->locks, entry);
    return driver_unlock(file, entry);
}

int record_unlock(file_t *file, bytes_t key)
{
    STACK_BUF(entry, 256);
    TRY(entry_of(key, &entry));
    return unlock_entry(file, buf_bytes(&entry));
}

static int unlock_each(file_t *file, bool only_postponed)
{
    STACK_BUF(entry, 256);
    omap_cursor_t at = omap_from(&file->locks, BYTES(""));
    while (at.leaf) {
        if (only_postponed && !bytes_equal(omap_value(at), POSTPONED)) {
            omap_next(&at);
            continue;
        }
        TRY(code_of(buf_set(&entry, omap_key(at))));
        TRY(unlock_entry(file, buf_bytes(&entry)));
        buf_add_byte(&entry, 0); /* the least entry after it */
        TRY(code_of(buf_status(&entry)));
        at = omap_from(&file->locks, buf_bytes(&entry));
    }
    return 0;
}

int record_unlock_all(file_t *file)
{
    if (transaction_covers(file) && !file->closed)
        return unlock_each(file, false);

    omap_clear(&file->locks);
    const struct JediDriverStruct *calls = &file->driver->calls;
    if (calls->JediLock)
        return calls->JediLock(&file->fd, JEDI_RECORD_UNLOCKRECORD, NULL, 0);
    return JediSystemLock(&file->fd, JEDI_UNLOCK_ALL, 0);
}

int record_unlock_postponed(file_t *file)
{
    return unlock_each(file, true);
}
