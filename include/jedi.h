/*
 * jEDI: files of keyed records, reached through drivers. Link with -ljedi.
 *
 * A file is a global, a directory, or whatever a driver in a shared object makes of it. Keys and
 * records are a pointer and a length, and may hold any bytes that the driver allows. A record's
 * fields are separated by JEDI_FIELD_MARK, and numbered from 1.
 *
 * Unless it says otherwise a call returns 0 or an errno value, and any call may return:
 *
 *   EBADF    the descriptor is not one that is open
 *   EINVAL   a NULL pointer, a negative length, an unknown flag, or a key that the file cannot have
 *   EACCES   the file may not be read, or written
 *   ENOTSUP  the file's driver has no function for this call
 *   ENOMEM, EIO, ENOSPC and so on, from the system
 *
 * Any thread may call. Drivers are entered one call at a time, except that others go on while one
 * waits for a lock. Locks belong to the process, and a transaction to the thread that started it.
 * The child of a fork() keeps the open files, holds no locks, and is in no transaction.
 *
 * A file that also includes jssystem.h follows jBASE's guide in the few points where that differs.
 */
#ifndef JEDI_H
#define JEDI_H

#include <errno.h>
#include <stddef.h>
#include <sys/stat.h>
#include <sys/types.h>

#ifdef __cplusplus
extern "C" {
#endif
#ifdef __GNUC__
#pragma GCC visibility push(default)
#endif

#define JEDI_FIELD_MARK 0xFE

typedef struct JediFileDescriptor JediFileDescriptor;
struct JediSelectPtr;

/*
 * Words for the `code` that this thread's latest call returned, naming the cause where it is known.
 * They last until its next call. Not part of jBASE's jEDI.
 */
const char *JediErrorText(int code);

/* ---- Connections ---- */

/*
 * Where a caller's buffer is too small, a call allocates one and replaces the pointer. The caller
 * frees it, and still owns the buffer that it passed. Records come from `readmallocptr`, and keys
 * from `mallocptr`. NULL members are those of libc, but `readmallocptr` and `strdupptr` fall back
 * on `mallocptr` first.
 */
struct JediConnectBlock {
    const char *dbname; /* if it ends in ".gld", the global directory to use instead of $zgbldir */
    void *(*mallocptr)(size_t size);
    void *(*readmallocptr)(size_t size);
    void *(*reallocptr)(void *memory, size_t size);
    void (*freeptr)(void *memory);
    char *(*strdupptr)(const char *text);
};

/* Returns a handle for JediOpen(), or -1 and sets errno. Handle 0 needs no call, and uses libc. */
int JediConnect(struct JediConnectBlock *block);

/* ---- Files ---- */

/*
 * Opens the file `name`, or gives ENOENT if no driver takes it. After a failure *fd is NULL.
 *
 *   ^X, ^X("a")   a global, which need not exist yet: the records are its children that have values
 *   /X ./X ../X   that path
 *   X             a Q pointer in the file $JEDIFILENAME_MD; else X in one of the folders of `path`,
 *                 which has colons between them. A NULL or empty `path` means $JEDIFILEPATH, and
 *                 without that $HOME and then the working directory
 *   DICT X        the file X]D
 *   X,S           section S of X: X]MS or X/S, and ^X("S") for a global
 */
int JediOpen(int handle, JediFileDescriptor **fd, const char *name, const char *path);

/* The same, but each use tries the open, and returns its failure, until it has succeeded. */
int JediOpenDeferred(int handle, JediFileDescriptor **fd, const char *name, const char *path);

/*
 * Ends the file's selections, frees its locks and the descriptor, and passes `flags` to the driver.
 * Inside a transaction all that waits for the end.
 */
int JediClose(JediFileDescriptor *fd, int flags);

/* Removes every record. What is not a record stays: a deeper node, a subdirectory. */
int JediClearFile(JediFileDescriptor *fd);

/*
 * Removes the file itself: a global's node with all its descendants, or a directory that has only
 * records (ENOTEMPTY). EBUSY inside a transaction. The descriptor must still be closed.
 */
int JediDeleteFile(JediFileDescriptor *fd);

/* Returns once the file's updates are on disk, apart from those that a transaction has deferred. */
int JediSync(JediFileDescriptor *fd);

/* ---- Selections ---- */

/*
 * Starts a list of the file's keys; several may be open. `details` is NULL, or a POSIX extended
 * regular expression that a key must match. `index` only goes to the driver.
 */
int JediSelect(JediFileDescriptor *fd, struct JediSelectPtr **select, const char *details,
               int index);

/* *len is the size of *key going in, and the key's length coming out, or -1 when none is left. */
int JediReadnext(JediFileDescriptor *fd, struct JediSelectPtr *select, char **key, int *len);

int JediSelectEnd(JediFileDescriptor *fd, struct JediSelectPtr *select);

/* ---- Records and their locks ---- */

/* Only the field whose number is given. It reads as empty, and is added, if the record is short. */
#define JEDI_RECORD_FIELDREADWRITE 0x01
/* Locks the record first, and waits for that; EDEADLK if the wait could never end. */
#define JEDI_RECORD_LOCKRECORD 0x02
/* The same without waiting: JEDI_ERRNO_LOCK_TAKEN, and nothing else is done. */
#define JEDI_RECORD_LOCKRECORD_NOWAIT 0x04
/* Frees the lock afterwards, unless the call fails with something other than ENOENT. */
#define JEDI_RECORD_UNLOCKRECORD 0x08

#define JEDI_ERRNO_LOCK_TAKEN EAGAIN

/*
 * *len is the size of *buffer going in, and the record's length coming out; *buffer may be NULL.
 * ENOENT if there is no such record. Both are then unchanged, and a lock that was asked for is
 * held.
 */
int JediReadRecord(JediFileDescriptor *fd, int flags, const char *key, int keylen, char **buffer,
                   int *len, int field);

/*
 * Adds or replaces the record, whole or not at all. Past the limits of the file it gives EFBIG or
 * ENAMETOOLONG.
 */
int JediWriteRecord(JediFileDescriptor *fd, int flags, const char *key, int keylen,
                    const char *buffer, int len, int field);

/* Two names for one call. ENOENT if there is no such record. */
int JediDelete(JediFileDescriptor *fd, int flags, const char *key, int keylen);
int JediDeleteRecord(JediFileDescriptor *fd, int flags, const char *key, int keylen);

/*
 * Takes or frees a lock, as `flags` says; the record need not exist. Freeing a NULL key frees all
 * that were taken through `fd`. Locks are advisory and not counted, and end with their process. On
 * a global the lock is M's lock on the record's node, as ydb_lock_s() and flock on a mount take it.
 */
int JediLock(JediFileDescriptor *fd, int flags, const char *key, int keylen);

/* ---- Control ---- */

/*
 * `in` is a list of codes with commas. RB and WB turn off the conversion of newlines in reads and
 * writes, RT and WT turn it on, and RI and WI leave it to each record. RS and WS answer "B" or "T"
 * for the latest read and write. Keys are never converted: KB and KI do nothing, and KS is "B".
 */
#define JEDI_IOCTL_CONVERT 1
/*
 * Answers with a record. Field 1 is the type ("GLOBAL", "UD" for a directory, or the driver's own),
 * 2 is FileFlags, 7 the two lock ids, and 8 whether JEDI_FILE_NOLOG and JEDI_FILE_NOTRANS are set.
 */
#define JEDI_IOCTL_FILESTATUS 2
/* `in` is a key. Answers with JediBaseHash() of it, in decimal. */
#define JEDI_IOCTL_HASH_LOCK 3
/* `in` is a key. Returns 0 if there is such a record, and ENOENT if not. */
#define JEDI_IOCTL_FINDRECORD 4

/*
 * Returns -1 for a command that the driver does not know; its own begin at 100. *outlen is the size
 * of `out` going in, and the answer's length coming out, also with ERANGE when that does not fit.
 * Both may be NULL if no answer is wanted.
 */
int JediIOCTL(JediFileDescriptor *fd, int command, const void *in, int inlen, void *out,
              int *outlen);

/* ---- Transactions ---- */

/* EINVAL inside a transaction: they do not nest. */
#define JEDI_TRANSLOG_COMMAND_START 1
/* These two end the transaction whatever they return, and give EINVAL outside one. */
#define JEDI_TRANSLOG_COMMAND_END 2
#define JEDI_TRANSLOG_COMMAND_ABORT 3
/* Returns 1 inside a transaction, and 0 outside. */
#define JEDI_TRANSLOG_COMMAND_QUERY 4

/* With _START or _END: the updates are on disk when _END returns. */
#define JEDI_TRANSLOG_FLAGS_SYNC 0x01

/*
 * JediTransLog(command), or JediTransLog(command, int flags, const char *message).
 *
 * Writes, deletes and clears are deferred, and only this thread's reads and selections see them.
 * The locks on those records stay until the end, even if they are freed before. _END applies all
 * updates of globals in one atomic commit, which never conflicts, and only if that succeeds the
 * others, in their order. It returns the first failure. The message is not kept.
 * A failure of any command also sets errno.
 */
int JediTransLog(int command, ...);
/* Supplies the flags when they are left out. */
#define JediTransLog(...) JediTransLog(__VA_ARGS__, 0)

/* ---- Drivers ---- */

/* Bits of Status. The first two are set before the open, from the stub's mode, and are enforced. */
#define JEDI_STATUS_READ 0x01
#define JEDI_STATUS_WRITE 0x02
/* The driver handles JEDI_RECORD_FIELDREADWRITE. If not, it only ever sees whole records. */
#define JEDI_STATUS_FIELDREAD 0x04
#define JEDI_STATUS_FIELDWRITE 0x08
/* The file may be set ajar: see ProcessAjar. */
#define JEDI_STATUS_CANBEAJAR 0x10
/*
 * The file's locks are those of JediSystemLock(), which sets this bit. They outlast its
 * descriptors, so it can be set ajar while it has locks.
 */
#define JEDI_STATUS_USING_RLA 0x20
/* If it is still open when the program exits, its locks are freed but it is not closed. */
#define JEDI_STATUS_WRAPUP_LOCKS_ONLY 0x40

/* Bits of FileFlags. There is no transaction log and no backup, so those two are only reported. */
#define JEDI_FILE_NOLOG 0x01
#define JEDI_FILE_NOTRANS 0x02 /* its updates are applied at once, even inside a transaction */
#define JEDI_FILE_NOBACKUP 0x04

/* Bits of ConvertFlags. With none, reads and writes are converted. */
#define JEDI_CONVERT_READ_BINARY 0x01
#define JEDI_CONVERT_READ_DECIDES 0x02
#define JEDI_CONVERT_READ_WAS_BINARY 0x04
#define JEDI_CONVERT_WRITE_BINARY 0x10
#define JEDI_CONVERT_WRITE_DECIDES 0x20
#define JEDI_CONVERT_WRITE_WAS_BINARY 0x40

/* A driver allocates and frees these, and may make them longer. */
struct JediSelectPtr {
    struct JediSelectPtr *NextPtr;
    void *TypePtr;
};

/* Only the library makes one. */
struct JediFileDescriptor {
    /* Set before the driver's open. */
    pid_t ProcessId;
    char *CurrentDir;
    char *PathName;     /* absolute */
    char *OptionalArgs; /* what follows the function's name in the stub's first line, or "" */
    int FileFd;         /* open on PathName. A driver that closes it sets it to -1 */
    int Status;

    /* The driver's. They start as zero, but for FilesUsed and the lock ids. */
    void *TypePtr;
    struct JediSelectPtr *SelectPtr;
    int FileType;
    int FilesUsed; /* how many descriptors the open file takes; at first 1 */
    int ConvertFlags;
    int FileFlags;
    /* Which file JediSystemLock() locks: at first the device and inode of PathName. */
    __extension__ union {
        long LockId1;
        int FileId1, JbaseLockId1; /* for jssystem.h */
    };
    __extension__ union {
        long LockId2;
        int FileId2, JbaseLockId2;
    };
    /*
     * When descriptors run short, the least recently used file that can be ajar is asked to close
     * its own, and may refuse with an errno value. Before its next use, or its close, it is asked
     * to open them again. The library does both for FileFd if ProcessAjar leaves that open, or is
     * NULL.
     */
    __extension__ union {
        int (*ProcessAjar)(JediFileDescriptor *fd);
        void (*JbaseProcessAjar)(JediFileDescriptor *fd); /* for jssystem.h; it cannot refuse */
    };
    int (*ProcessReopen)(JediFileDescriptor *fd);

    /* Set before the open too. A 32-bit driver that reads it needs -D_FILE_OFFSET_BITS=64. */
    struct stat StatInfo;
};

/*
 * A text file "JBC__SOB InitName any arguments", or the same with JBC__OBJ, is a stub. Opening it
 * calls `int InitName(void)`, once in a process, from a library in the folders of $JBCOBJECTLIST,
 * or ~/lib. That returns JediBaseAddDriver() of one of these. It may also fail with a negative
 * number, and set errno.
 *
 * The functions get arguments that have been checked, and no lock flags but in JediLock. They must
 * not change a key or a record. Any but OpenCodePtr may be NULL; without JediLock, locks are those
 * of JediSystemLock() and JediBaseHash(). Regular expressions and transactions are done for the
 * driver.
 */
struct JediDriverStruct {
    const char *FileTypeDescr;
    /* `header` is the file's first 1,024 bytes at most, and a NUL. ENOENT declines the file. */
    int (*OpenCodePtr)(JediFileDescriptor *fd, char *header, int headerlen);
    int (*JediClose)(JediFileDescriptor *fd, int flags);
    int (*JediSelect)(JediFileDescriptor *fd, struct JediSelectPtr **select, char *details,
                      int index);
    int (*JediSelectEnd)(JediFileDescriptor *fd, struct JediSelectPtr *select);
    int (*JediReadnext)(JediFileDescriptor *fd, struct JediSelectPtr *select, char **key, int *len);
    int (*JediReadRecord)(JediFileDescriptor *fd, int flags, char *key, int keylen, char **buffer,
                          int *len, int field);
    int (*JediWriteRecord)(JediFileDescriptor *fd, int flags, char *key, int keylen, char *buffer,
                           int len, int field);
    int (*JediDeleteRecord)(JediFileDescriptor *fd, int flags, char *key, int keylen);
    int (*JediLock)(JediFileDescriptor *fd, int flags, char *key, int keylen);
    int (*JediIOCTL)(JediFileDescriptor *fd, int command, void *in, int inlen, void *out,
                     int *outlen);
    int (*JediClearFile)(JediFileDescriptor *fd);
    int (*JediSync)(JediFileDescriptor *fd);
};

/* Copies the structure. From then on the driver is offered every plain file that is opened. */
int JediBaseAddDriver(const struct JediDriverStruct *driver);

/* The allocators of the file's connection; those of libc if `fd` is NULL. */
void *JediMalloc(JediFileDescriptor *fd, size_t size);
void *JediReadMalloc(JediFileDescriptor *fd, size_t size);
void *JediCalloc(JediFileDescriptor *fd, size_t count, size_t size);
void *JediRealloc(JediFileDescriptor *fd, void *memory, size_t size);
char *JediStrdup(JediFileDescriptor *fd, const char *text);
void JediFree(JediFileDescriptor *fd, void *memory);

/* A driver's close ends with this. It frees the file's system locks, and closes FileFd. */
int JediFreeFileDescriptor(JediFileDescriptor *fd);

#define JEDI_LOCK 1        /* waits, or gives EDEADLK */
#define JEDI_LOCK_NOWAIT 2 /* gives JEDI_ERRNO_LOCK_TAKEN */
#define JEDI_UNLOCK 3
#define JEDI_UNLOCK_ALL 4

/* A lock on the number `hash` in the file that LockId1 and LockId2 name, for the whole machine. */
int JediSystemLock(JediFileDescriptor *fd, int command, int hash);

/* A number from 0 to 2^30 - 1 that is the same in every release. `method` is 1. */
int JediBaseHash(const char *key, int len, int method);

/* JEDI_IOCTL_CONVERT for a driver, on `flags`, its &fd->ConvertFlags. */
int JediBaseIoctlConvert(int *flags, const void *in, int inlen, void *out, int *outlen);

/*
 * For a driver whose system call gave EINTR. Returns 0, "try again": the library defers no signal,
 * so the program's handler has already run.
 */
int JediBaseSignalCheck(void);

/* ---- As in jBASE's guide: jssystem.h puts these in place of the functions above ---- */

/* Also frees the record's lock, whatever the flags. */
int JediJbaseDelete(JediFileDescriptor *fd, int flags, const char *key, int keylen);

/*
 * JEDI_IOCTL_FILESTATUS needs a buffer, and gives as much as fits. Its field 8 has a third value,
 * for JEDI_FILE_NOBACKUP. JEDI_IOCTL_FINDRECORD answers with as much of the key as fits.
 */
int JediJbaseIOCTL(JediFileDescriptor *fd, int command, const void *in, int inlen, void *out,
                   int *outlen);

/* Returns the driver's number, which is 0 or more; or -1, and sets errno. */
int JediJbaseAddDriver(const struct JediDriverStruct *driver);

/*
 * Returns the new flags; after a failure the old ones, and sets errno. This one needs no
 * jssystem.h: JediBaseIoctlConvert() chooses it when its first argument is an int.
 */
int JediJbaseIoctlConvert(int flags, const void *in, int inlen, void *out, int *outlen);

#ifdef __GNUC__
#pragma GCC visibility pop
#endif
#ifdef __cplusplus
}

extern "C++" inline int JediBaseIoctlConvert(int flags, const void *in, int inlen, void *out,
                                             int *outlen)
{
    return JediJbaseIoctlConvert(flags, in, inlen, out, outlen);
}
#else
/* clang-format off */
#define JediBaseIoctlConvert(flags, ...)                             \
    (__extension__ _Generic((flags), int: JediJbaseIoctlConvert,     \
                            unsigned: JediJbaseIoctlConvert,         \
                            default: JediBaseIoctlConvert))(flags, __VA_ARGS__)
/* clang-format on */
#endif

#endif
