#include "api/process/stand_in.h"

#include <dlfcn.h>
#include <limits.h>
#include <stdio.h>

#include "base/cleanup.h"
#include "db/environment.h"

/* The file that tells our $ydb_dist folder from any other. */
#define MARKER "ydbfs-dist"

DEFINE_AUTO(void, dlclose)

_Atomic stand_in_t stand_in_decision;

static bool is_our_folder(bytes_t folder)
{
    char path[PATH_MAX];
    int len = snprintf(path, sizeof path, "%.*s/" MARKER, BYTES_ARGS(folder));
    return folder.len && (size_t)len < sizeof path && access(path, F_OK) == 0;
}

/* The loader keeps the path by which it found the library, and does not follow links. */
static bool was_loaded_through_our_folder(void)
{
    Dl_info info;
    const char *slash = dladdr(&stand_in_decision, &info) ? strrchr(info.dli_fname, '/') : NULL;
    return slash && is_our_folder(bytes_of(info.dli_fname, (size_t)(slash - info.dli_fname)));
}

/* yottadb.pc puts the folder on the program's search path, where another may come before it. */
static bool program_searches_our_folder(void)
{
    AUTO(dlclose) void *program = dlopen(NULL, RTLD_LAZY);
    Dl_serinfo size;
    if (!program || dlinfo(program, RTLD_DI_SERINFOSIZE, &size) != 0)
        return false;
    AUTO_FREE Dl_serinfo *search = malloc(size.dls_size + sizeof size);
    if (!search)
        return false;
    *search = size;
    if (dlinfo(program, RTLD_DI_SERINFO, search) != 0)
        return false;
    for (unsigned i = 0; i < search->dls_cnt; i++)
        if (is_our_folder(bytes_of_string(search->dls_serpath[i].dls_name)))
            return true;
    return false;
}

stand_in_t stand_in_decide(void)
{
    const char *dist = environment_text("dist");
    bool active = (dist && is_our_folder(bytes_of_string(dist))) ||
                  was_loaded_through_our_folder() || program_searches_our_folder();
    stand_in_t earlier = STAND_IN_UNDECIDED;
    atomic_compare_exchange_strong(&stand_in_decision, &earlier,
                                   active ? STAND_IN_YES : STAND_IN_NO);
    return stand_in_decision;
}
