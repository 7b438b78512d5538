/* What an open file, an open directory and an open control file have in common. */
#pragma once

#include "tree/file_tree.h"

/* How every kind of open descriptor begins. The daemon may stop before the kernel releases it. */
typedef struct descriptor {
    LIST_ENTRY(descriptor) link;
    void (*destroy)(struct descriptor *descriptor);
} descriptor_t;

/* One open(): its flags, and what the kernel is to be told about the new descriptor. */
typedef struct {
    int flags;
    void *descriptor;
    bool direct_io;     /* reads and writes bypass the page cache */
    bool keep_cache;    /* the pages, or the listing, that the kernel has cached are still good */
    bool cache_listing; /* the kernel may cache the directory's listing */
    bool no_flush;      /* the daemon need not hear of each close() */
    bool no_seek;
} opening_t;

static inline void descriptor_add(file_tree_t *tree, descriptor_t *descriptor,
                                  void (*destroy)(descriptor_t *descriptor))
{
    descriptor->destroy = destroy;
    LIST_INSERT_HEAD(&tree->descriptors, descriptor, link);
}

/* Takes it off its tree's list, and destroys it. */
static inline void descriptor_close(descriptor_t *descriptor)
{
    LIST_REMOVE(descriptor, link);
    descriptor->destroy(descriptor);
}
