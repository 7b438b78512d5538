#include "api/simple/level.h"

#include <stdatomic.h>

enum { SLOT_COUNT = 1 << 14, CACHE_LINE = 64 };

/*
 * A token is the number of a slot, plus SLOT_COUNT times the number of that slot's uses, so no
 * token is valid twice. Slots are never freed, so even an expired token leads to a valid mutex.
 */
typedef struct token_slot {
    _Alignas(CACHE_LINE) pthread_mutex_t mutex; /* all zeros is unlocked */
    _Atomic uint64_t token;                     /* 0 while the slot is free */
    level_t *level;
    uint32_t uses;
    atomic_bool in_use;
} token_slot_t;

static token_slot_t slots[SLOT_COUNT];
static atomic_bool slots_used;
/* Of the innermost level of the process-wide transaction; 0 if none is running. */
static _Atomic uint64_t process_token;

static _Thread_local level_t *current;
static _Thread_local size_t last_slot; /* where its search starts, to keep threads apart */

static status_t take_slot(level_t *level)
{
    if (!slots_used)
        slots_used = true;
    for (size_t tried = 0; tried < SLOT_COUNT; tried++) {
        size_t number = (last_slot + tried) % SLOT_COUNT;
        token_slot_t *slot = &slots[number];
        if (!slot->in_use && !atomic_exchange(&slot->in_use, true)) {
            last_slot = level->previous ? last_slot : number;
            level->slot = slot;
            level->token = (++slot->uses + UINT64_C(1)) * SLOT_COUNT + number;
            slot->level = level;
            slot->token = level->token;
            return ST_OK;
        }
    }
    return error_set(ST_TXN_TOO_DEEP, "a process runs at most %d transactions at once", SLOT_COUNT);
}

status_t level_enter(level_t *level, bool with_token)
{
    level->previous = current;
    level->slot = NULL;
    level->token = 0;
    if (with_token || level->transaction->process_wide)
        TRY(take_slot(level));
    if (level->transaction->process_wide)
        process_token = level->token;
    current = level;
    return ST_OK;
}

void level_leave(level_t *level)
{
    current = level->previous;
    token_slot_t *slot = level->slot;
    if (slot) {
        GUARD(&slot->mutex);
        if (level->transaction->process_wide)
            process_token = level->outer ? level->outer->token : 0;
        slot->token = 0;
        slot->in_use = false;
    }
}

static bool is_inside(uint64_t token)
{
    const level_t *level = current;
    while (level && level->token != token)
        level = level->outer;
    return level != NULL;
}

static level_t *join_from_outside(uint64_t token)
{
    token_slot_t *slot = &slots[token % SLOT_COUNT];
    if (slot->token != token)
        return NULL;
    pthread_mutex_lock(&slot->mutex);
    if (slot->token == token)
        return slot->level;
    pthread_mutex_unlock(&slot->mutex);
    return NULL;
}

bool level_join(uint64_t token, level_t **level)
{
    /*
     * The token of an enclosing level also means this thread's innermost level. The enclosing level
     * itself cannot be joined: the call that began the nested transaction has locked its slot.
     */
    if (token && !is_inside(token)) {
        *level = join_from_outside(token);
        return *level != NULL;
    }
    *level = current;
    if (*level && (*level)->slot)
        pthread_mutex_lock(&(*level)->slot->mutex);
    return true;
}

level_t *level_join_process(void)
{
    level_t *level = NULL;
    /* The level may end while this waits for it, and then the call belongs to the one around it. */
    for (uint64_t token = 0; !level && (token = process_token);)
        level = join_from_outside(token);
    return level;
}

void level_unjoin(level_t *level)
{
    if (level->slot)
        pthread_mutex_unlock(&level->slot->mutex);
}

/*
 * The child of a fork() is in no transaction. Only slots that were ever used are written, so that
 * the pages of the others stay shared with the parent.
 */
static void in_child(void)
{
    current = NULL;
    process_token = 0;
    for (size_t i = 0; slots_used && i < SLOT_COUNT; i++) {
        if (slots[i].uses) {
            pthread_mutex_init(&slots[i].mutex, NULL);
            slots[i].token = 0;
            slots[i].in_use = false;
        }
    }
}

__attribute__((constructor)) static void watch_forks(void)
{
    pthread_atfork(NULL, NULL, in_child);
}
