/*
 * The process-wide state that the C APIs imply, and that all three share. Everything is made on
 * first use, and any thread may ask for it.
 *
 * The child of a fork() abandons the databases, sessions and lock owner that it inherited, and gets
 * new ones from these calls. So keep a directory_t between calls, never a db_t or a session_t. The
 * child keeps its locals, its $zgbldir and the maps that were read, holds no locks, and is in no
 * transaction.
 */
#pragma once

#include "db/lock.h"
#include "db/node.h"

/* A global directory that has been named. It lives as long as the process, and through fork(). */
typedef struct directory directory_t;

/* The directory at `path`, which may be relative to the working directory. It is opened now. */
status_t runtime_directory_at(bytes_t path, directory_t **directory);
/* $zgbldir. Until it is set, that is the default directory, even if that cannot be opened. */
status_t runtime_directory(directory_t **directory);
/* An empty path goes back to the default. After a failure $zgbldir is what it was. */
status_t runtime_set_directory(bytes_t path);
/* The directory's path as the caller spelt it, which may be relative. */
const char *directory_name(const directory_t *directory);

/* The database of `directory`, or of $zgbldir for NULL. Takes no lock once it is open. */
status_t runtime_db(directory_t *directory, db_t **db);
/* The calling thread's session, which is closed when the thread ends. */
status_t runtime_session(session_t **session);
/*
 * Fills `scope` with this thread's session and the database of `directory`, or of $zgbldir for
 * NULL.
 */
status_t runtime_globals(directory_t *directory, scope_t *scope);

/* Locks the locals of the process for this thread, which must return them soon. */
status_t runtime_take_locals(locals_t **locals);
void runtime_return_locals(locals_t *locals);
DEFINE_AUTO(locals_t, runtime_return_locals)

/* The owner of the locks that belong to the whole process. */
status_t runtime_lock_owner(lock_owner_t **owner);

/*
 * How many fork()s lie between the first process and this one. State that was made under a
 * different count belongs to an ancestor.
 */
unsigned runtime_forks(void);
