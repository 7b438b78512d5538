#include "engine_postgres/libpq.h"

#include <dlfcn.h>
#include <pthread.h>
#include <stdbool.h>
#include <stdio.h>

libpq_t pq;

static char failure[256];

static void *find(void *library, const char *name)
{
    void *function = dlsym(library, name);
    if (!function)
        snprintf(failure, sizeof failure, "this one has no %s", name);
    return function;
}

static void load(void)
{
    void *library = dlopen("libpq.so.5", RTLD_NOW | RTLD_LOCAL);
    if (!library) {
        snprintf(failure, sizeof failure, "%s", dlerror());
        return;
    }
#define X(name) pq.name = find(library, "PQ" #name);
    LIBPQ_FUNCTIONS(X)
#undef X
}

status_t libpq_load(void)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, load);
    if (failure[0])
        return error_set(ST_UNSUPPORTED,
                         "a PostgreSQL URL needs libpq 14 or later (package libpq5): %s", failure);
    return ST_OK;
}
