/*
 * The Simple API: local variables, global variables and transactions. Build with
 * `pkg-config --cflags --libs ydbfs`. It needs no set-up call, and compiles as C99 and as C++.
 *
 * Nodes. A node is `count, varname, subscript...`, where all but `count` are ydb_string_t *.
 *
 *     x                a local: in this process's memory, and shared by its threads
 *     ^x               a global: in the database that $zgbldir names
 *     ^|"other.gld"|x  a global in another database; the quotes are optional
 *     $zgbldir         a special variable, in any case, for get, length and put only
 *
 * A subscript that is a canonical number sorts as a number. Subscripts past `count` are ignored.
 *
 * Results. A call returns YDB_OK, or a negative code; $zstatus then has this thread's error in
 * words. Inside a transaction any call may return YDB_TP_RESTART. Every call on a node may give:
 *
 *     YDB_ERR_VARNAMEINVALID    the name is malformed, or longer than YDB_MAX_IDENT
 *     YDB_ERR_INVSVN            there is no such special variable
 *     YDB_ERR_MAXNRSUBSCRIPTS   `count` is above YDB_MAX_SUB; below 0 is YDB_ERR_MINNRSUBSCRIPTS
 *     YDB_ERR_PARAMINVALID      a pointer is NULL, or there are fewer subscripts than `count`
 *     YDB_ERR_INVSTRLEN         an input's `used` is above its `alloc` or above YDB_MAX_STR
 *     YDB_ERR_KEY2BIG           the name and subscripts are too long for the global's region
 *     YDB_ERR_NULSUBSC          the region does not allow an empty subscript
 *     YDB_ERR_ZGBLDIRACC        the global directory cannot be read
 *
 * An output string that is too short gives YDB_ERR_INVSTRLEN too: it then holds the first `alloc`
 * bytes, and `used` is the full length. The library keeps no pointer to a string.
 *
 * Threads and processes. Threads may call at once, and each call is atomic. A transaction belongs
 * to the thread that began it. The child of a fork() keeps its locals and goes on working.
 */
#ifndef YDBFS_YOTTADB_H
#define YDBFS_YOTTADB_H

#ifdef LIBYOTTADB_TYPES_H
#error "yottadb.h and libyottadb.h give different meanings to the same names: include only one"
#else

#include <stddef.h>
#include <string.h>

#include "libydberrors.h"

#ifdef __cplusplus
extern "C" {
#endif

#define YDB_OK 0
#define YDB_TP_RESTART 0x7ffffffe
#define YDB_TP_ROLLBACK 0x7ffffffd

#define YDB_ERR_VARNAMEINVALID YDB_ERR_INVVARNAME
#define YDB_ERR_UNKNOWN YDB_ERR_UNKNOWNSYSERR

/* Other spellings. */
#define YDB_STATUS_OK YDB_OK
#define YDB_RESTART YDB_TP_RESTART
#define YDB_ROLLBACK YDB_TP_ROLLBACK
#define YDB_ERR_UNDEF YDB_ERR_LVUNDEF
#define YDB_ERR_TPTMEOUT YDB_ERR_TPTIMEOUT

#define YDB_MAX_IDENT 31    /* bytes in a name, without "^" */
#define YDB_MAX_STR 1048576 /* bytes in a value, or in a local's subscript */
#define YDB_MAX_SUB 31      /* subscripts of a node */

/* `used` bytes of any kind, in room for `alloc`. No NUL follows them. */
typedef struct {
    unsigned int alloc;
    unsigned int used;
    unsigned char *address;
} ydb_string_t;

/* As malloc() and free(). The string macros use these. */
void *ydb_malloc(size_t size);
void ydb_free(void *ptr);
/* Other names for the same two functions. */
void *gtm_malloc(size_t size);
void gtm_free(void *ptr);

/*
 * Strings. `string` is a C string. Each argument is evaluated once.
 *
 * YDB_ALLOC_STRING(string[, actalloc])  A new ydb_string_t * that points at `string`, with room for
 *                                       `actalloc` bytes or else just its own. NULL without memory.
 * YDB_FREE_STRING(x)                    Frees such a one, but not the bytes.
 * YDB_NEW_STRING(string[, minalloc])    A new ydb_string_t * with a copy of `string`, in room for
 *                                       at least `minalloc` bytes. NULL without memory.
 * YDB_FREE_STRING_DEEP(x)               Frees such a one, and the bytes.
 * YDB_SET_STRING(x, string)             Copy into `x` and yield YDB_OK, or leave it alone and yield
 * YDB_COPY_STRING(x, source)            YDB_ERR_INVSTRLEN. `source` is a ydb_string_t *.
 */
#define YDB_ALLOC_STRING(...) YDBFS_TWO(ydbfs_alloc_string, __VA_ARGS__, YDBFS_NO_SIZE, 0)
#define YDB_NEW_STRING(...) YDBFS_TWO(ydbfs_new_string, __VA_ARGS__, 0, 0)
#define YDB_FREE_STRING(x) ydb_free(x)
#define YDB_FREE_STRING_DEEP(x) ydbfs_free_string(x)
#define YDB_SET_STRING(x, string) ydbfs_set_string(x, string)
#define YDB_COPY_STRING(x, source) ydbfs_copy_string(x, source)

/*
 * int ydb_get_s(ydb_string_t *value, int count, varname, subscript...)
 * int ydb_length_s(unsigned int *value, int count, varname, subscript...)
 *
 * The node's value, or its length. YDB_ERR_GVUNDEF or YDB_ERR_LVUNDEF if it has none.
 */
#define ydb_get_s(value, count, ...) ydbfs_get(value, count, __VA_ARGS__, YDBFS_END)
#define ydb_length_s(value, count, ...) ydbfs_length(value, count, __VA_ARGS__, YDBFS_END)

/*
 * int ydb_put_s(ydb_string_t *value, int count, varname, subscript...)
 *
 * Sets the node's value. YDB_ERR_REC2BIG if it is too long for the region, and YDB_ERR_SVNOSET for
 * a special variable that can only be read. Outside a transaction every process sees it at once.
 */
#define ydb_put_s(value, count, ...) ydbfs_put(value, count, __VA_ARGS__, YDBFS_END)

/*
 * int ydb_data_s(unsigned int *value, int count, varname, subscript...)
 *
 * 1 if the node has a value, plus 10 if it has descendants.
 */
#define ydb_data_s(value, count, ...) ydbfs_data(value, count, __VA_ARGS__, YDBFS_END)

/*
 * int ydb_kill_s([count, varname, subscript..., ]... NULL)
 * int ydb_withdraw_s(count, varname, subscript..., [count, varname, subscript..., ]... NULL)
 *
 * Kill removes each node with its descendants, and withdraw only its value. ydb_kill_s(NULL)
 * removes all locals. A malformed list removes nothing.
 */
#define ydb_kill_s(...) ydbfs_remove(1, __VA_ARGS__, YDBFS_END)
#define ydb_withdraw_s(...) ydbfs_remove(0, __VA_ARGS__, YDBFS_END)

/*
 * int ydb_kill_excl_s(ydb_string_t *varnamelist)
 *
 * Removes every local but those in the list, whose names are joined by commas.
 */
#define ydb_kill_excl_s ydbfs_kill_excl

/*
 * int ydb_subscript_next_s(int *count, varname, subscript...)
 * int ydb_subscript_previous_s(int *count, varname, subscript...)
 *
 * Replaces subscript number `*count` with its neighbour. If there is none it lowers `*count` by 1,
 * and changes nothing else. From "", next finds the first subscript that is not empty and previous
 * the last. Under standard null collation previous can find "" itself, with `*count` as it was.
 * If `*count` is 0 they replace the name; start from "" for locals, and from "^" for globals.
 */
#define ydb_subscript_next_s(count, ...) ydbfs_subscript_next(count, __VA_ARGS__, YDBFS_END)
#define ydb_subscript_previous_s(count, ...) ydbfs_subscript_previous(count, __VA_ARGS__, YDBFS_END)

/*
 * int ydb_node_next_s(int *count, varname, subscript...)
 * int ydb_node_previous_s(int *count, varname, subscript...)
 *
 * Replaces `*count` and the subscripts with those of the neighbouring subscripted node that has a
 * value, depth first. A count of 0 going in finds the first or the last, and coming out means that
 * there is no more. Pass as many subscripts as the answer may have: after YDB_ERR_INSUFFSUBS
 * `*count` is how many it has, and those passed hold its first ones. After YDB_ERR_INVSTRLEN
 * `*count` is the number, from 1, of the subscript that was too short.
 */
#define ydb_node_next_s(count, ...) ydbfs_node_next(count, __VA_ARGS__, YDBFS_END)
#define ydb_node_previous_s(count, ...) ydbfs_node_previous(count, __VA_ARGS__, YDBFS_END)

/*
 * int ydb_tp_s(int (*fn)(void *), void *param, ydb_string_t *transid, ydb_string_t *varnamelist)
 *
 * Runs fn(param) as a transaction: its work on globals is atomic, isolated and durable. It returns
 *
 *     YDB_OK            to commit
 *     YDB_TP_RESTART    to run again, as it must when a call gives it this code
 *     anything else     to roll back, usually YDB_TP_ROLLBACK; ydb_tp_s() returns the same
 *
 * A conflict runs it again too, so it should have no other effects; $tretries counts the restarts.
 * A restart restores the locals in `varnamelist` (names joined by commas, or "*" for all), and a
 * rollback restores none. A `transid` of "BA" or "BATCH" does not wait for the disk. Both may be
 * NULL. Past $zmaxtptime seconds the result is YDB_ERR_TPTIMEOUT, and nothing is committed.
 *
 * Transactions nest. An inner rollback undoes only the inner work; an inner restart is returned,
 * and restarts the outermost. `fn` must return, not jump or throw.
 */
#define ydb_tp_s ydbfs_tp_s

/*
 * int ydb_tp(ydb_string_t *tpfn, ydb_string_t *transid, ydb_string_t *varnamelist)
 *
 * The same for a function that `tpfn` names as package.function(argument,...), in the external
 * call table at $ydb_xc_package. An argument is a number, a "string", or the name of a local.
 * label^routine(argument,...) is a function in M. It needs a database of GT.M or YottaDB, and gives
 * YDB_ERR_UNIMPLOP on any other.
 */
int ydb_tp(const ydb_string_t *tpfn, const ydb_string_t *transid, const ydb_string_t *varnamelist);

/*
 * int ydb_message(ydb_string_t *msgtext, int status)
 *
 * Points `msgtext` at read-only words for a return code, or returns YDB_ERR_UNKNOWN.
 */
#define ydb_message ydbfs_message

/*
 * Chooses where the empty subscript of a local sorts: first if `standard`, else between numbers and
 * strings. A change gives YDB_ERR_COLLDATAEXISTS while a subscripted local exists. It starts out
 * standard, unless $ydb_lct_stdnull or $gtm_lct_stdnull is false.
 */
int ydb_lct_stdnull(int standard);

/* The rest is what the macros stand on. */

int ydbfs_get(ydb_string_t *value, int count, const ydb_string_t *varname, ...);
int ydbfs_length(unsigned int *value, int count, const ydb_string_t *varname, ...);
int ydbfs_put(const ydb_string_t *value, int count, const ydb_string_t *varname, ...);
int ydbfs_data(unsigned int *value, int count, const ydb_string_t *varname, ...);
int ydbfs_remove(int whole_tree, ...);
int ydbfs_kill_excl(const ydb_string_t *varnamelist);
int ydbfs_subscript_next(int *count, ydb_string_t *varname, ...);
int ydbfs_subscript_previous(int *count, ydb_string_t *varname, ...);
int ydbfs_node_next(int *count, const ydb_string_t *varname, ...);
int ydbfs_node_previous(int *count, const ydb_string_t *varname, ...);
int ydbfs_tp_s(int (*fn)(void *), void *param, const ydb_string_t *transid,
               const ydb_string_t *varnamelist);
int ydbfs_message(ydb_string_t *msgtext, int status);

ydb_string_t *ydbfs_alloc_string(const void *string, size_t actalloc);
ydb_string_t *ydbfs_new_string(const void *string, size_t minalloc);
void ydbfs_free_string(ydb_string_t *x);
int ydbfs_set_string(ydb_string_t *x, const void *string);
int ydbfs_copy_string(ydb_string_t *x, const ydb_string_t *source);

#define YDBFS_NO_SIZE ((size_t)-1)
#define YDBFS_TWO(function, first, second, ...) function(first, second)

/*
 * Follows a call's last argument, so that the library can count them. The preprocessor cannot: it
 * would count the commas in a compound literal too.
 */
#define YDBFS_END ((const ydb_string_t *)(ptrdiff_t)-4096)

#ifdef __cplusplus
}
#endif

#endif
#endif
