/* Runs the lines that one descriptor of the control file is given. */
#pragma once

#include "inodes/inode.h"
#include "tree/request.h"

typedef struct {
    uid_t uid;         /* of whoever opened it */
    buf_t rights;      /* theirs to each region: see modes.h */
    file_tree_t *view; /* that its lines belong to, of which it is a user; or NULL */
    bool inside;       /* it is that view's own control file, and never leaves it */
    bool attached;     /* the transaction ends with it */
    bool stranded;     /* its tstart was refused, and what was meant to follow must not run */
    session_t *session;
} console_t;

/* The request holds no lock. Appends what the line answers. A failure has been reported. */
status_t console_run(request_t *request, console_t *console, bytes_t text, buf_t *answers);
/* Reports a failure, which also dooms the console's transaction. */
status_t console_fail(request_t *request, const console_t *console, status_t status);
/* Also rolls back an attached transaction. */
void console_leave_view(console_t *console);
void console_free(console_t *console);
