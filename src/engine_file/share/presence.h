/*
 * Who is using a database file. These are locks on bytes of the file itself, so they hold under any
 * of its names and in any PID namespace, and the kernel ends them with their process. They belong
 * to one descriptor, so they survive whatever else the program opens and closes.
 *
 *   0             the gate: exclusive while a process joins the users or leaves them
 *   1             shared by read-only programs of format 1, which need the file to stand still
 *   2             a POSIX lock of whoever is in the gate, for which the kernel tells the pid
 *   2^32 + n      taken by the owner of hold number n (engine/commit.h)
 *   2^33 + n      taken by user number n, for as long as it lives
 *   2^34 + n      a POSIX lock of that user, likewise for its pid
 *   2^40 + inode  shared by the users; the inode is that of their journal
 *   3 * 2^61      shared by the guests, whom a program of format 1 takes for users
 *   above that    the guests' pins (pins.h)
 *
 * A "user" is a process that may write. A "guest" may only read: it takes no lock that a user
 * waits for.
 */
#pragma once

#include "base/system.h"

typedef uint32_t user_t;
enum { NO_USER = 0 };

typedef struct {
    int fd;
    int other_fd; /* another descriptor of the file, through which our own locks show too */
    user_t user;
} presence_t;

/* ST_TIMEOUT, with no words, if another process stays in the gate until `deadline`. */
status_t presence_enter_gate(const presence_t *presence, int64_t deadline, const char *path);
void presence_leave_gate(const presence_t *presence);
bool presence_gate_is_taken(const presence_t *presence);
/* In our PID namespace, or 0. */
pid_t presence_pid_in_gate(const presence_t *presence);

/* Whether other users are there, and a mark of the journal that they use. */
bool presence_has_users(const presence_t *presence, off_t *mark);
off_t presence_mark_of(ino_t journal);
bool presence_has_format_1_readers(const presence_t *presence);

/* Inside the gate: takes a user's number, and joins the users of `journal`. */
status_t presence_join(presence_t *presence, ino_t journal, const char *path);
/* Leaves the users, but keeps the number: other threads may still hold a mutex. */
void presence_leave(const presence_t *presence);
bool presence_is_alive(const presence_t *presence, user_t user);
/* A user's pid in our PID namespace, or 0 if it has none there. */
pid_t presence_pid_of(const presence_t *presence, user_t user);
/* Gives up every lock, and the descriptor. */
void presence_close(presence_t *presence);

status_t presence_join_guests(const presence_t *presence, const char *path);

status_t presence_take_hold(const presence_t *presence, uint32_t hold, const char *path);
void presence_drop_hold(const presence_t *presence, uint32_t hold);
bool presence_hold_is_taken(const presence_t *presence, uint32_t hold);

/* `reader` tells apart the pins that one process has on one snapshot. */
status_t presence_pin(const presence_t *presence, uint64_t snapshot, uint16_t reader,
                      const char *path);
void presence_unpin(const presence_t *presence, uint64_t snapshot, uint16_t reader);
/* The oldest snapshot that a guest has pinned, or `otherwise` if none is older than that. */
uint64_t presence_oldest_pin(const presence_t *presence, uint64_t otherwise);
