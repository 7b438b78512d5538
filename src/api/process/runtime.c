#include "api/process/runtime.h"

#include <limits.h>
#include <stdatomic.h>

#include "api/process/stand_in.h"
#include "base/url.h"
#include "db/environment.h"

struct directory {
    directory_t *next;
    db_t *_Atomic db;      /* NULL until it is opened in this process */
    const db_t *inherited; /* as the nearest ancestor that opened it left it, or NULL */
    size_t name_len;       /* how much of the end of `path` is the name that the caller gave */
    size_t path_len;
    char path[];
};

/* Guards the making of the three things below. Once made, they are read without a mutex. */
static pthread_mutex_t setup_mutex = PTHREAD_MUTEX_INITIALIZER;
static directory_t *_Atomic directories; /* a list that only grows */
static directory_t *_Atomic current;
static lock_owner_t *_Atomic lock_owner;

static pthread_mutex_t locals_mutex = PTHREAD_MUTEX_INITIALIZER;
static locals_t *process_locals;

static _Thread_local session_t *thread_session;
static pthread_key_t session_key; /* only for its destructor */
static int start_error;
static unsigned forks;

static directory_t *find_directory(bytes_t path, size_t name_len)
{
    for (directory_t *each = directories; each; each = each->next)
        if (each->name_len == name_len && bytes_equal(bytes_of(each->path, each->path_len), path))
            return each;
    return NULL;
}

static status_t absolute_path(bytes_t path, buf_t *absolute)
{
    if (path.len == 0 || path.len >= PATH_MAX || memchr(path.ptr, '\0', path.len))
        return error_set(ST_NO_GLD, "the name of a global directory must be a path");
    if (path.ptr[0] != '/' && !url_is_postgres(path)) {
        char here[PATH_MAX];
        if (!getcwd(here, sizeof here))
            return error_system(errno, "cannot find the working directory");
        buf_add_string(absolute, here);
        if (here[1])
            buf_add_byte(absolute, '/');
    }
    buf_add(absolute, path);
    buf_string(absolute);
    return buf_status(absolute);
}

/* With setup_mutex held. `db` may be NULL. */
static status_t add_directory(bytes_t path, size_t name_len, db_t *db, directory_t **directory)
{
    directory_t *added = calloc(1, sizeof *added + path.len + 1);
    if (!added)
        return error_no_memory();
    added->next = directories;
    added->db = db;
    added->name_len = name_len;
    added->path_len = path.len;
    bytes_copy(added->path, path);
    directories = *directory = added;
    return ST_OK;
}

status_t runtime_directory_at(bytes_t path, directory_t **directory)
{
    STACK_BUF(absolute, 256);
    TRY(absolute_path(path, &absolute));
    *directory = find_directory(buf_bytes(&absolute), path.len);
    if (*directory)
        return runtime_db(*directory, &(db_t *){NULL});

    GUARD(&setup_mutex);
    *directory = find_directory(buf_bytes(&absolute), path.len);
    if (*directory)
        return ST_OK;
    /* Opened before it is listed, so that wrong names do not pile up. */
    AUTO(db_close) db_t *db = NULL;
    TRY(db_open(buf_string(&absolute), &db));
    TRY(add_directory(buf_bytes(&absolute), path.len, db, directory));
    db = NULL;
    return ST_OK;
}

static status_t default_directory(directory_t **directory)
{
    AUTO_BUF buf_t path = {0};
    AUTO_BUF buf_t absolute = {0};
    GUARD(&setup_mutex);
    TRY(gld_default_path(&path));
    TRY(absolute_path(buf_bytes(&path), &absolute));
    *directory = find_directory(buf_bytes(&absolute), path.len);
    return *directory ? ST_OK : add_directory(buf_bytes(&absolute), path.len, NULL, directory);
}

status_t runtime_directory(directory_t **directory)
{
    *directory = current;
    if (*directory)
        return ST_OK;
    directory_t *fallback = NULL;
    TRY(default_directory(&fallback));
    /* Until one opens, the program may still correct its environment. */
    if (runtime_db(fallback, &(db_t *){NULL}) != ST_OK ||
        atomic_compare_exchange_strong(&current, directory, fallback))
        *directory = fallback;
    return ST_OK;
}

status_t runtime_set_directory(bytes_t path)
{
    directory_t *directory = NULL;
    TRY(path.len ? runtime_directory_at(path, &directory) : default_directory(&directory));
    current = directory;
    return ST_OK;
}

const char *directory_name(const directory_t *directory)
{
    return directory->path + directory->path_len - directory->name_len;
}

__attribute__((cold)) static status_t open_db(directory_t *directory, db_t **db)
{
    if (!directory)
        TRY(runtime_directory(&directory));
    GUARD(&setup_mutex);
    *db = directory->db;
    if (!*db) {
        /* YottaDB's children keep their parent's map and files. Ours open them anew, by name. */
        TRY(directory->inherited && stand_in_decision == STAND_IN_YES
                ? db_open_inherited(directory->inherited, db)
                : db_open(directory->path, db));
        directory->db = *db;
    }
    return ST_OK;
}

status_t runtime_db(directory_t *directory, db_t **db)
{
    if (!directory)
        directory = current;
    *db = directory ? directory->db : NULL;
    return *db ? ST_OK : open_db(directory, db);
}

static void end_session(void *session)
{
    thread_session = NULL;
    session_close(session);
}

__attribute__((cold)) static status_t open_session(session_t **session)
{
    if (start_error)
        return error_system(start_error, "the library could not start");
    AUTO(session_close) session_t *opened = NULL;
    TRY(session_open(&opened));
    if (pthread_setspecific(session_key, opened) != 0)
        return error_no_memory();
    thread_session = *session = TAKE(opened);
    return ST_OK;
}

status_t runtime_session(session_t **session)
{
    *session = thread_session;
    return *session ? ST_OK : open_session(session);
}

status_t runtime_globals(directory_t *directory, scope_t *scope)
{
    scope->locals = NULL;
    TRY(runtime_session(&scope->session));
    return runtime_db(directory, &scope->db);
}

static status_t open_locals(void)
{
    AUTO(locals_close) locals_t *locals = NULL;
    TRY(locals_open(&locals));
    TRY(locals_set_standard_nulls(locals, environment_flag("lct_stdnull", true)));
    process_locals = TAKE(locals);
    return ST_OK;
}

status_t runtime_take_locals(locals_t **locals)
{
    pthread_mutex_lock(&locals_mutex);
    status_t status = process_locals ? ST_OK : open_locals();
    *locals = process_locals;
    if (status != ST_OK)
        pthread_mutex_unlock(&locals_mutex);
    return status;
}

void runtime_return_locals(locals_t *locals)
{
    (void)locals;
    pthread_mutex_unlock(&locals_mutex);
}

status_t runtime_lock_owner(lock_owner_t **owner)
{
    *owner = lock_owner;
    if (*owner)
        return ST_OK;
    GUARD(&setup_mutex);
    *owner = lock_owner;
    if (!*owner) {
        TRY(lock_owner_open(owner));
        lock_owner = *owner;
    }
    return ST_OK;
}

unsigned runtime_forks(void)
{
    return forks;
}

/*
 * Only the locals must be whole at a fork. setup_mutex is not taken: its holder calls the engine,
 * whose own fork handlers may already hold what it needs, and all that it guards changes by single
 * stores.
 */
static void before_fork(void)
{
    pthread_mutex_lock(&locals_mutex);
}

static void in_parent(void)
{
    pthread_mutex_unlock(&locals_mutex);
}

/* An inherited handle cannot be freed. It stays reachable, so that leak checkers pass the child. */
static void abandon(void *handle)
{
    static struct abandoned {
        struct abandoned *next;
        void *handle;
    } *volatile list;
    struct abandoned *added = handle ? malloc(sizeof *added) : NULL;
    if (added) {
        *added = (struct abandoned){list, handle};
        list = added;
    }
}

static void in_child(void)
{
    pthread_mutex_unlock(&locals_mutex);
    pthread_mutex_init(&setup_mutex, NULL);
    for (directory_t *each = directories; each; each = each->next)
        if (each->db)
            each->inherited = atomic_exchange(&each->db, NULL);
    abandon(atomic_exchange(&lock_owner, NULL));
    abandon(TAKE(thread_session));
    if (!start_error)
        pthread_setspecific(session_key, NULL);
    forks++;
}

__attribute__((constructor)) static void start(void)
{
    start_error = pthread_key_create(&session_key, end_session);
    if (!start_error)
        start_error = pthread_atfork(before_fork, in_parent, in_child);
}

/* The library is linked with -z nodelete, so this runs at exit and not at dlclose(). */
__attribute__((destructor)) static void finish(void)
{
    region_leave_all();
}
