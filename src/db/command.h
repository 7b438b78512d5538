/* The command language of `ydbctl run` and of the mount's control file. */
#pragma once

#include "db/node.h"
#include "text/zwr.h"

enum {
    COMMAND_LINE_MAX = 8 << 20,     /* room for a `set` of the longest value, all spelt out */
    COMMAND_ANSWERS_MAX = 32 << 20, /* of one line */
    COMMAND_TXN_NAME_MAX = 64,
};

/* One parsed line: commands on nodes joined by ";", or one transaction command alone. */
typedef struct command_line command_line_t;

typedef enum { LINE_NODES, LINE_TSTART, LINE_TCOMMIT, LINE_TROLLBACK } line_kind_t;

/*
 * `text` has no newline. A final CR, a byte-order mark and stray spaces are fine, and so is a blank
 * line. One that starts with "#" is a comment.
 */
status_t command_parse(bytes_t text, command_line_t **line);
void command_free(command_line_t *line);
DEFINE_AUTO(command_line_t, command_free)

line_kind_t command_kind(const command_line_t *line);
/* For the transaction commands, which the caller carries out: the name is a valid file name. */
const char *command_txn_name(const command_line_t *line);
bool command_txn_exclusive(const command_line_t *line);
/* Whether the transaction is to be rolled back when the descriptor that started it is released. */
bool command_txn_attached(const command_line_t *line);
/* How to begin it: an exclusive one has $ydb_maxtptime seconds, or 30. */
txn_options_t command_txn_options(const command_line_t *line);
/* Whether it ends by killing a whole variable, as the first half of `kill ^a(1)` does. */
bool command_ends_in_bare_kill(const command_line_t *line);
/*
 * Gives `check` each key that the line names, and whether it writes there, until that fails. The
 * empty key means that the line reads the names of all globals.
 */
status_t command_check_keys(const command_line_t *line,
                            status_t (*check)(void *context, bytes_t key, bool writes),
                            void *context);
/* Whether running it could change a node. */
bool command_writes(const command_line_t *line);

/*
 * Runs a LINE_NODES line as one transaction, nested if the session is in one, and appends a line to
 * `answers` for each `get`, `incr`, `data` and `order`. It is in ZWR, so a number is bare and a
 * string quoted. `zwrite` appends a line for each node, and only those start with "^". After a
 * failure nothing has changed, `answers` included.
 */
status_t command_run(const command_line_t *line, const scope_t *scope, buf_t *answers);

/* Appends ^a(1)="x", as `zwrite` answers and `set` reads it. */
void command_add_node(buf_t *out, bytes_t key, bytes_t value, zwr_charset_t charset);

/* The character set of strings and answers: M, unless $ydb_chset is UTF-8. */
zwr_charset_t command_charset(void);
/* For a program of one thread, on a database of GT.M: lets $gtm_chset stand in for $ydb_chset. */
void command_follow_gtm_charset(void);

/* A summary of the commands, one to a line. */
const char *command_summary(void);
#define COMMAND_SUMMARY                                                              \
    "set ^a(1)=\"x\"            store a value\n"                                     \
    "kill ^a(1)               remove a node and its descendants\n"                   \
    "zkill ^a(1)              remove a node's value only\n"                          \
    "merge ^b=^a              copy a node and its descendants\n"                     \
    "incr ^a(1) [BY]          add 1, or BY, and answer with the sum\n"               \
    "get ^a(1)                answer with the value\n"                               \
    "data ^a(1)               answer 1 for a value, 10 for children, 11 or 0\n"      \
    "order ^a(1) [-1]         answer with the next subscript, or the previous\n"     \
    "zwrite ^a(1,*)           answer with a line for each node there\n"              \
    "expect ^a(1)=\"x\"         fail the line unless the node has this value\n"      \
    "expect ^a(1) undefined   fail the line if the node has a value\n"               \
    "sync                     make everything so far durable\n"                      \
    "COMMAND; COMMAND         run these as one transaction\n"                        \
    "tstart NAME [exclusive] [attached]\n"                                           \
    "                         begin a transaction, to which the next lines belong\n" \
    "tcommit NAME             commit it, durably\n"                                  \
    "trollback NAME           give it up\n"
