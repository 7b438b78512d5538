/* The search through shared objects for a driver's function. */
#include "api/jedi/shared_objects.h"

#include <dirent.h>
#include <dlfcn.h>
#include <fnmatch.h>
#include <link.h>

#include "api/jedi/entry.h"
#include "base/buf.h"
#include "base/cleanup.h"

typedef struct {
    const char *name;
    init_function_t function;
    buf_t trouble; /* why a library would not load, which may be why nothing was found */
} search_t;

/* dlsym() also finds variables, and what the library only links to, such as all of libc. */
static bool is_own_function(void *library, const void *address)
{
    Dl_info info;
    struct link_map *own = NULL;
    struct link_map *home = NULL;
    const ElfW(Sym) *symbol = NULL;
    return dlinfo(library, RTLD_DI_LINKMAP, &own) == 0 &&
           dladdr1(address, &info, (void **)&home, RTLD_DL_LINKMAP) && home == own &&
           dladdr1(address, &info, (void **)&symbol, RTLD_DL_SYMENT) && symbol &&
           ELF64_ST_TYPE(symbol->st_info) == STT_FUNC;
}

static void search_library(search_t *search, const char *path)
{
    void *library = dlopen(path, RTLD_NOW | RTLD_LOCAL);
    if (!library) {
        buf_clear(&search->trouble);
        buf_printf(&search->trouble, " (%s)", dlerror());
        return;
    }
    void *address = dlsym(library, search->name);
    if (address && is_own_function(library, address))
        search->function = (init_function_t)address;
    else
        dlclose(library);
}

static int is_library(const struct dirent *entry)
{
    return fnmatch("*.so", entry->d_name, 0) == 0 || fnmatch("*.so.*", entry->d_name, 0) == 0;
}

static int search_folder(search_t *search, bytes_t folder)
{
    /* dlopen() takes a name without "/" for one of the system's libraries. */
    AUTO_BUF buf_t path = {0};
    buf_printf(&path, "%s%.*s", folder.ptr[0] == '/' ? "" : "./", BYTES_ARGS(folder));
    size_t folder_len = path.len;
    TRY(code_of(buf_status(&path)));

    AUTO_FREE struct dirent **entries = NULL;
    int count = scandir(buf_string(&path), &entries, is_library, alphasort);
    if (count < 0 && errno == ENOTDIR)
        search_library(search, buf_string(&path));
    else if (count < 0 && errno != ENOENT && errno != EACCES)
        return fail_system("cannot list %s", buf_string(&path));
    for (int i = 0; i < count; i++) {
        AUTO_FREE struct dirent *entry = entries[i];
        path.len = folder_len;
        buf_printf(&path, "/%s", entry->d_name);
        if (!search->function && !path.failed)
            search_library(search, buf_string(&path));
    }
    return code_of(buf_status(&path));
}

int shared_objects_find(const char *name, init_function_t *function)
{
    const char *list = jedi_variable("JBCOBJECTLIST");
    const char *home = jedi_variable("HOME");
    AUTO_BUF buf_t folders = {0};
    if (list || home)
        buf_printf(&folders, list ? "%s" : "%s/lib", list ? list : home);
    TRY(code_of(buf_status(&folders)));

    search_t search = {.name = name};
    int code = 0;
    for (bytes_t rest = buf_bytes(&folders); rest.len && !code && !search.function;) {
        bytes_t folder = jedi_next_folder(&rest);
        code = folder.len ? search_folder(&search, folder) : 0;
    }
    if (!code && !search.function)
        code = fail(ENOENT, "no library in %s has the function %s%s", buf_string(&folders), name,
                    buf_string(&search.trouble));
    buf_free(&search.trouble);
    *function = search.function;
    return code;
}
