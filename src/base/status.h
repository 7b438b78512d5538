/*
 * The one error convention. A function that can fail returns a status_t, and whoever first sees the
 * failure writes a message with error_set(). Like errno, the message belongs to the thread and
 * means something only right after a failure.
 */
#pragma once

#include <errno.h>

/* Each status with its errno, the mnemonic of its YottaDB error, and its meaning. */
#define STATUS_TABLE(X)                                                                  \
    X(ST_UNDEFINED, ENOENT, GVUNDEF, "the node has no value")                            \
    X(ST_RESTART, ECANCELED, TPFAIL, "what the transaction read has changed")            \
    X(ST_UNEXPECTED, ECANCELED, TPFAIL, "an expectation does not hold")                  \
    X(ST_TIMEOUT, ETIMEDOUT, TPTIMEOUT, "the transaction is past its time limit")        \
    X(ST_TXN_TOO_BIG, EFBIG, TRANS2BIG, "the transaction is too large")                  \
    X(ST_TXN_TOO_DEEP, EINVAL, TPTOODEEP, "transactions are nested too deeply")          \
    X(ST_INTERRUPTED, EINTR, SYSCALL, "the wait was interrupted")                        \
    X(ST_LOCK_TAKEN, EWOULDBLOCK, SYSCALL, "another owner holds the lock")               \
    X(ST_DEADLOCK, EDEADLK, SYSCALL, "waiting for the lock would deadlock")              \
    X(ST_INVALID, EINVAL, PARAMINVALID, "invalid argument")                              \
    X(ST_SYNTAX, EINVAL, PARAMINVALID, "syntax error")                                   \
    X(ST_BAD_NAME, EINVAL, INVVARNAME, "invalid variable name")                          \
    X(ST_NAME_TOO_LONG, EINVAL, VARNAME2LONG, "the variable name is too long")           \
    X(ST_TOO_MANY_SUBSCRIPTS, ENAMETOOLONG, MAXNRSUBSCRIPTS, "too many subscripts")      \
    X(ST_KEY_TOO_LONG, ENAMETOOLONG, GVSUBOFLOW, "the key is too long")                  \
    X(ST_VALUE_TOO_LONG, EFBIG, REC2BIG, "the value is too long")                        \
    X(ST_NULL_SUBSCRIPT, EINVAL, NULSUBSC, "the region does not allow empty subscripts") \
    X(ST_NUMBER_OVERFLOW, ERANGE, NUMOFLOW, "the number is too large")                   \
    X(ST_OVERLAP, EINVAL, MERGEDESC, "one node is a descendant of the other")            \
    X(ST_COLLATION_IN_USE, EBUSY, COLLDATAEXISTS, "subscripted local variables exist")   \
    X(ST_NO_GLD, ENOENT, ZGBLDIRACC, "the global directory cannot be read")              \
    X(ST_BAD_GLD, EINVAL, GDINVALID, "the global directory is invalid")                  \
    X(ST_NO_FILE, ENOENT, DBFILERR, "the file does not exist")                           \
    X(ST_FILE_EXISTS, EEXIST, DBFILERR, "the file exists")                               \
    X(ST_IN_USE, EBUSY, DBFILERR, "the file is in use")                                  \
    X(ST_DAMAGED, EIO, DBNOTGDS, "the file is damaged, or is not the right one")         \
    X(ST_NEWER_FORMAT, ENOTSUP, BADDBVER, "the file needs a newer version of ydbfs")     \
    X(ST_DENIED, EACCES, DBPRIVERR, "permission denied")                                 \
    X(ST_READ_ONLY, EROFS, DBPRIVERR, "the database is read-only")                       \
    X(ST_NO_SPACE, ENOSPC, OUTOFSPACE, "the disk is full")                               \
    X(ST_NO_MEMORY, ENOMEM, MEMORY, "out of memory")                                     \
    X(ST_UNSUPPORTED, ENOTSUP, UNIMPLOP, "the region's engine cannot do that")           \
    X(ST_UNREACHABLE, EIO, DBFILERR, "the connection to the database is lost")           \
    X(ST_OUTCOME_UNKNOWN, EIO, DBFILERR, "it is not known whether the commit happened")  \
    X(ST_LOCKS_LOST, ENOLCK, DBFILERR, "the locks went with the connection")             \
    X(ST_IO, EIO, SYSCALL, "a system call failed")

typedef enum {
    ST_OK,
#define X(status, number, mnemonic, text) status,
    STATUS_TABLE(X)
#undef X
} status_t;

int status_errno(status_t status);
const char *status_text(status_t status);

/* Returns from the calling function if `call` fails. The only macro that returns. */
#define TRY(call)                 \
    do {                          \
        status_t tried_ = (call); \
        if (tried_ != ST_OK)      \
            return tried_;        \
    } while (0)

enum { ERROR_TEXT_SIZE = 2048 };

/* The message for this thread's last failure: one line, with no final stop. */
const char *error_text(void);

/* Sets the message and yields `status`. An argument may be error_text(), to add context to it. */
#define error_set(status, ...) (error_format(__VA_ARGS__), (status))
/* error_set() for a failed system call: adds ": " and strerror(number), and picks the status. */
#define error_system(number, ...) error_failed(error_format_system(number, __VA_ARGS__))
#define error_no_memory() error_set(ST_NO_MEMORY, "out of memory")

__attribute__((format(printf, 1, 2), cold)) void error_format(const char *format, ...);
__attribute__((format(printf, 2, 3), cold)) status_t error_format_system(int number,
                                                                         const char *format, ...);

/* Lets the compiler and the analyzer see that a failure is never ST_OK. */
static inline status_t error_failed(status_t status)
{
    return status == ST_OK ? ST_IO : status;
}
