/*
 * Who is using a database file. These are locks on bytes of the file itself, so they hold under any
 * of its names, and the kernel ends them with their process. They belong to one descriptor, so they
 * survive whatever else the program opens and closes.
 *
 *   0             the gate: exclusive while a process opens or closes the file
 *   1             shared by those who opened it read-only, and need it to stand still
 *   2^32 + n      taken by the owner of hold number n (engine/commit.h)
 *   2^40 + inode  shared by the ordinary users; the inode is that of their journal
 */
#pragma once

#include "base/system.h"

typedef struct {
    int fd;
    bool read_only;
} presence_t;

status_t presence_enter_gate(const presence_t *presence, const char *path);
void presence_leave_gate(const presence_t *presence);

/* Inside the gate: */

/* Whether other ordinary users are there, and a mark of the journal that they use. */
bool presence_has_users(const presence_t *presence, off_t *mark);
off_t presence_mark_of(const struct stat *journal);
bool presence_has_read_only_users(const presence_t *presence);
/* Joins the ordinary users, or with a NULL `journal` the read-only ones. */
status_t presence_join(const presence_t *presence, const struct stat *journal, const char *path);

/* Gives up every lock, the gate included. */
void presence_leave(const presence_t *presence);

status_t presence_take_hold(const presence_t *presence, uint32_t hold, const char *path);
void presence_drop_hold(const presence_t *presence, uint32_t hold);
/* `other_fd` is another descriptor of the file, so that this process's own holds show. */
bool presence_hold_is_taken(int other_fd, uint32_t hold);
