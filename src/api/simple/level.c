#include "api/simple/level.h"

#include <stdatomic.h>

enum { SEAT_COUNT = 1 << 14, CACHE_LINE = 64 };

/*
 * A token is a seat's number, under a count of the seat's uses. Seats are never freed, so even a
 * void token leads to a mutex.
 */
typedef struct seat {
    _Alignas(CACHE_LINE) pthread_mutex_t mutex; /* all zeros is unlocked */
    _Atomic uint64_t token;                     /* 0 when it is void */
    level_t *level;
    uint32_t uses;
    atomic_bool taken;
} seat_t;

static seat_t seats[SEAT_COUNT];
static atomic_bool seats_used;

static _Thread_local level_t *current;
static _Thread_local size_t last_seat; /* so that threads settle on different ones */

static status_t take_seat(level_t *level)
{
    if (!seats_used)
        seats_used = true;
    for (size_t tried = 0; tried < SEAT_COUNT; tried++) {
        size_t number = (last_seat + tried) % SEAT_COUNT;
        seat_t *seat = &seats[number];
        if (!seat->taken && !atomic_exchange(&seat->taken, true)) {
            last_seat = level->previous ? last_seat : number;
            level->seat = seat;
            level->token = (++seat->uses + UINT64_C(1)) * SEAT_COUNT + number;
            seat->level = level;
            seat->token = level->token;
            return ST_OK;
        }
    }
    return error_set(ST_TXN_TOO_DEEP, "a process runs at most %d transactions at once", SEAT_COUNT);
}

status_t level_enter(level_t *level, bool with_token)
{
    level->previous = current;
    level->seat = NULL;
    level->token = 0;
    if (with_token)
        TRY(take_seat(level));
    current = level;
    return ST_OK;
}

void level_leave(level_t *level)
{
    current = level->previous;
    seat_t *seat = level->seat;
    if (seat) {
        GUARD(&seat->mutex);
        seat->token = 0;
        seat->taken = false;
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
    seat_t *seat = &seats[token % SEAT_COUNT];
    if (seat->token != token)
        return NULL;
    pthread_mutex_lock(&seat->mutex);
    if (seat->token == token)
        return seat->level;
    pthread_mutex_unlock(&seat->mutex);
    return NULL;
}

bool level_join(uint64_t token, level_t **level)
{
    /* An outer token means the innermost level too: the call that began that one has the seat. */
    if (token && !is_inside(token)) {
        *level = join_from_outside(token);
        return *level != NULL;
    }
    *level = current;
    if (*level && (*level)->seat)
        pthread_mutex_lock(&(*level)->seat->mutex);
    return true;
}

void level_unjoin(level_t *level)
{
    if (level->seat)
        pthread_mutex_unlock(&level->seat->mutex);
}

/* The child of a fork() is in no transaction. It writes only to seats in use, to share the rest. */
static void in_child(void)
{
    current = NULL;
    for (size_t i = 0; seats_used && i < SEAT_COUNT; i++) {
        if (seats[i].uses) {
            pthread_mutex_init(&seats[i].mutex, NULL);
            seats[i].token = 0;
            seats[i].taken = false;
        }
    }
}

__attribute__((constructor)) static void watch_forks(void)
{
    pthread_atfork(NULL, NULL, in_child);
}
