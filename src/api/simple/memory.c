/*
 * The allocator that both headers declare alike, and GT.M's names for it, which only yottadb.h has.
 */
#include <stdlib.h>

#include "yottadb.h"

void *ydb_malloc(size_t size)
{
    return malloc(size ? size : 1);
}

void ydb_free(void *ptr)
{
    free(ptr);
}

void *gtm_malloc(size_t size) __attribute__((alias("ydb_malloc")));
void gtm_free(void *ptr) __attribute__((alias("ydb_free")));
