/* Names the process that a writer is waiting for. */
#include <stdio.h>

#include "engine_file/reader.h"

/* A writer that stays this long in one commit or slice is in the way, and not just passing. */
#define LONG_STAY (200 * MILLISECOND)

static user_t user_of(const journal_shared_t *shared, obstacle_t obstacle)
{
    if (obstacle == OBSTACLE_HOLD)
        return shared->hold == NO_HOLD ? NO_USER : shared->hold_owner;
    return mutex_owner(obstacle == OBSTACLE_COMMIT ? &shared->mutex : &shared->merging.mutex);
}

static void add_process(buf_t *words, pid_t pid, bool is_there)
{
    if (pid > 0)
        buf_printf(words, "process %ld", (long)pid);
    else
        buf_add_string(words, is_there ? "a process in another PID namespace" : "another process");
}

static void add_user(buf_t *words, const store_t *store, user_t user)
{
    add_process(words, presence_pid_of(&store->presence, user),
                user != NO_USER && presence_is_alive(&store->presence, user));
}

status_t obstacle_error(const store_t *store, obstacle_t obstacle, status_t status)
{
    static const char *const deeds[] = {
        [OBSTACLE_COMMIT] = "was writing to",
        [OBSTACLE_MERGE] = "was merging the journal into",
        [OBSTACLE_HOLD] = "had an exclusive transaction on",
        [OBSTACLE_GATE] = "was opening or closing",
    };
    if (status == ST_DEADLOCK)
        return error_set(status, "a signal handler has interrupted a write to %s",
                         store_path(store));
    STACK_BUF(process, 64);
    if (obstacle == OBSTACLE_GATE)
        add_process(&process, presence_pid_in_gate(&store->presence), false);
    else
        add_user(&process, store, user_of(store->journal.shared, obstacle));
    return error_set(status, "%s while %s %s %s",
                     status == ST_TIMEOUT ? "the time limit passed" : "interrupted",
                     buf_string(&process), deeds[obstacle], store_path(store));
}

/* Who stays in the way while nothing advances. */
static user_t lasting_user(const store_t *store, const journal_shared_t *shared,
                           obstacle_t obstacle)
{
    user_t user = user_of(shared, obstacle);
    if (user == NO_USER || !presence_is_alive(&store->presence, user))
        return NO_USER;
    if (obstacle == OBSTACLE_HOLD)
        return clock_monotonic() < shared->hold_deadline ? user : NO_USER;
    position_t position = shared->position;
    uint32_t slices = shared->merging.slices;
    for (int64_t end = clock_monotonic() + LONG_STAY; clock_monotonic() < end;) {
        bool advances = obstacle == OBSTACLE_COMMIT ? shared->position != position
                                                    : shared->merging.slices != slices;
        if (advances || user_of(shared, obstacle) != user)
            return NO_USER;
        clock_sleep(MILLISECOND);
    }
    return user;
}

status_t store_describe_obstacle(region_t *region, buf_t *words)
{
    static const char *const states[] = {
        [OBSTACLE_COMMIT] = "is in the middle of a commit",
        [OBSTACLE_MERGE] = "is merging the journal",
        [OBSTACLE_HOLD] = "has an exclusive transaction",
    };
    store_t *store = store_of(region);
    if (store_check_writable(store, NO_PATIENCE) == ST_TIMEOUT) {
        add_process(words, presence_pid_in_gate(&store->presence), true);
        buf_add_string(words, ", which is opening or closing the file");
        return buf_status(words);
    }
    AUTO(reader_close) reader_t *reader = NULL;
    TRY(reader_open(region, &reader));
    TRY(store_reader_find_journal(store_reader_of(reader)));
    const journal_shared_t *shared = store_reader_of(reader)->source.journal->shared;
    for (obstacle_t obstacle = 0; obstacle < COUNT_OF(states); obstacle++) {
        user_t user = lasting_user(store, shared, obstacle);
        if (user != NO_USER) {
            add_user(words, store, user);
            buf_printf(words, ", which %s", states[obstacle]);
            break;
        }
    }
    return buf_status(words);
}
