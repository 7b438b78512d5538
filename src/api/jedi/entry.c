/* The mutex around jEDI, and the words for its failures. */
#include "api/jedi/entry.h"

#include "base/cleanup.h"
#include "jedi.h"

static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static _Thread_local unsigned depth;
static _Thread_local int explained; /* the code that error_text() is about */

/* A driver may fork in the middle of a call. */
static void before_fork(void)
{
    if (depth++ == 0)
        pthread_mutex_lock(&mutex);
}

static void after_fork(void)
{
    if (--depth == 0)
        pthread_mutex_unlock(&mutex);
}

/* Later than the engine's handlers, so that it runs before them: this mutex is the outer one. */
static void watch_forks(void)
{
    (void)pthread_atfork(before_fork, after_fork, after_fork);
}

int jedi_enter(void)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    int cancel_state = 0;
    pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, &cancel_state);
    if (depth == 0) {
        pthread_once(&once, watch_forks);
        pthread_mutex_lock(&mutex);
        explained = 0;
        errno = 0;
    }
    depth++;
    return cancel_state;
}

void jedi_leave(const int *cancel_state)
{
    if (--depth == 0)
        pthread_mutex_unlock(&mutex);
    pthread_setcancelstate(*cancel_state, NULL);
}

unsigned jedi_yield(void)
{
    unsigned outer_depth = depth;
    depth = 0;
    if (outer_depth)
        pthread_mutex_unlock(&mutex);
    return outer_depth;
}

void jedi_resume(const unsigned *outer_depth)
{
    if (*outer_depth)
        pthread_mutex_lock(&mutex);
    depth = *outer_depth;
}

bool jedi_is_idle(void)
{
    return pthread_mutex_trylock(&mutex) == 0 && pthread_mutex_unlock(&mutex) == 0;
}

void jedi_note_explained(int code)
{
    explained = code;
}

int jedi_failure_code(status_t status)
{
    /* The engine has no status for this, and setting a file ajar cures it. */
    bool no_descriptor = errno == EMFILE && (status == ST_IO || status == ST_NO_GLD);
    return no_descriptor ? EMFILE : status_errno(status);
}

const char *JediErrorText(int code)
{
    if (code > 0 && code == explained)
        return error_text();
    return code < 0 ? "the driver does not know the command" : strerror(code);
}

int jedi_check_bytes(const void *ptr, int len, const char *what, bytes_t *bytes)
{
    if (len < 0)
        return fail(EINVAL, "the length of the %s is negative", what);
    if (!ptr && len > 0)
        return fail(EINVAL, "the %s is NULL", what);
    *bytes = bytes_of(ptr, (size_t)len);
    return 0;
}

const char *jedi_variable(const char *name)
{
    const char *value = secure_getenv(name);
    return value && *value ? value : NULL;
}

bytes_t jedi_next_folder(bytes_t *list)
{
    const uint8_t *colon = memchr(list->ptr, ':', list->len);
    bytes_t folder = bytes_head(*list, colon ? (size_t)(colon - list->ptr) : list->len);
    *list = bytes_after(*list, folder.len + (colon != NULL));
    return folder;
}
