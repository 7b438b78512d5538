/* The drivers that programs and shared objects add, and the stubs that name them. */
#include "api/jedi/drivers.h"

#include "api/jedi/ajar.h"
#include "api/jedi/directory.h"
#include "api/jedi/shared_objects.h"

enum { HEADER_SIZE = 1024 };

#define STUB_WORD "JBC__SOB"
#define OTHER_STUB_WORD "JBC__OBJ" /* of the same length */
#define BYTE_ORDER_MARK "\357\273\277"
#define BLANKS " \t"

/* An InitName that has been called. Like drivers, these last as long as the process. */
typedef struct init {
    struct init *next;
    int code;
    char name[];
} init_t;

typedef struct added {
    struct added *next;
    const init_t *init; /* NULL if the program added it */
    int number;
    driver_t driver;
} added_t;

static init_t *inits;
static const init_t *running_init;
static added_t *added_drivers; /* oldest first */

static int add_driver(const struct JediDriverStruct *driver, bool jbase_style, int *number)
{
    ENTER_JEDI;
    if (!driver || !driver->OpenCodePtr)
        return fail(EINVAL, "a driver needs an OpenCodePtr");
    added_t **last = &added_drivers;
    for (*number = 0; *last; ++*number)
        last = &(*last)->next;
    *last = malloc(sizeof **last);
    if (!*last)
        return fail_no_memory();
    **last = (added_t){.init = running_init,
                       .number = *number,
                       .driver = {.calls = *driver, .jbase_style = jbase_style}};
    return 0;
}

int JediBaseAddDriver(const struct JediDriverStruct *driver)
{
    return add_driver(driver, false, &(int){0});
}

int JediJbaseAddDriver(const struct JediDriverStruct *driver)
{
    int number = 0;
    int code = add_driver(driver, true, &number);
    if (code)
        errno = code;
    return code ? -1 : number;
}

/*
 * Turns what an init function returned into 0 or an errno value. A positive result is an errno
 * value from a driver that knows only jedi.h, and a driver's number from one in jBASE's style.
 */
static int read_init_result(const init_t *init, int result)
{
    if (result < 0)
        return errno ? errno : EIO;
    for (const added_t *added = added_drivers; added; added = added->next)
        if (added->driver.jbase_style &&
            (added->init == init || (!added->init && added->number == result)))
            return 0;
    return result;
}

static int call_init(const char *name, init_t **called)
{
    init_function_t function = NULL;
    TRY(WITH_DESCRIPTORS(shared_objects_find(name, &function)));
    size_t size = strlen(name) + 1;
    init_t *init = malloc(sizeof *init + size);
    if (!init)
        return fail_no_memory();
    *init = (init_t){.next = inits};
    memcpy(init->name, name, size);
    *called = inits = init;

    const init_t *outer = running_init;
    running_init = init;
    errno = 0;
    init->code = read_init_result(init, function());
    running_init = outer;
    return 0;
}

static int initialize(const char *name, const init_t **found)
{
    init_t *init = inits;
    while (init && strcmp(init->name, name) != 0)
        init = init->next;
    if (!init)
        TRY(call_init(name, &init));
    *found = init;
    return init->code ? fail(init->code, "the driver's function %s failed", name) : 0;
}

/* Sets OptionalArgs, and `init` if the header is that of a stub. */
static int read_stub(file_t *file, const char *header, const init_t **init)
{
    JediFileDescriptor *fd = &file->fd;
    const char *line = header;
    if (bytes_starts_with(bytes_of_string(line), BYTES(BYTE_ORDER_MARK)))
        line += strlen(BYTE_ORDER_MARK);
    bool is_stub = (bytes_starts_with(bytes_of_string(line), BYTES(STUB_WORD)) ||
                    bytes_starts_with(bytes_of_string(line), BYTES(OTHER_STUB_WORD))) &&
                   strspn(line + strlen(STUB_WORD), BLANKS) > 0;
    const char *name = is_stub ? line + strlen(STUB_WORD) : "";
    name += strspn(name, BLANKS);
    size_t name_len = strcspn(name, BLANKS "\r\n");
    const char *arguments = name + name_len + strspn(name + name_len, BLANKS);
    size_t len = strcspn(arguments, "\r\n");
    if (arguments + len == header + HEADER_SIZE)
        return fail(ENAMETOOLONG, "the first line of %s has %d bytes or more", fd->PathName,
                    HEADER_SIZE);
    while (len > 0 && strchr(BLANKS, arguments[len - 1]))
        len--;

    free(fd->OptionalArgs);
    fd->OptionalArgs = strndup(arguments, len);
    AUTO_FREE char *function = strndup(name, name_len);
    if (!fd->OptionalArgs || !function)
        return fail_no_memory();
    file->met_stub = is_stub;
    return name_len ? initialize(function, init) : 0;
}

/* Each driver starts from the same descriptor, whatever one that declined has done to it. */
static int offer(file_t *file, const driver_t *driver, char *header, int len)
{
    JediFileDescriptor *fd = &file->fd;
    if (fd->FileFd < 0)
        TRY(file_open_path(file));
    JediFileDescriptor before = *fd;
    if (driver->jbase_style) {
        /* Such a driver sees the lock ids as ints, so the rest of each long must not count. */
        fd->LockId1 = fd->LockId2 = 0;
        fd->FileId1 = (int)before.LockId1;
        fd->FileId2 = (int)before.LockId2;
    }
    int code = driver->calls.OpenCodePtr(fd, header, len);
    if (code == 0) {
        file->driver = driver;
        return 0;
    }
    before.FileFd = fd->FileFd;
    *fd = before;
    (void)JediFreeFileDescriptor(fd);
    return code;
}

static int open_plain_file(file_t *file)
{
    JediFileDescriptor *fd = &file->fd;
    char header[HEADER_SIZE + 1];
    ssize_t len = TEMP_FAILURE_RETRY(pread(fd->FileFd, header, HEADER_SIZE, 0));
    if (len < 0)
        return fail_system("cannot read %s", fd->PathName);
    header[len] = '\0';
    const init_t *init = NULL;
    TRY(read_stub(file, header, &init));

    /* The drivers that the stub names are asked first. */
    for (int pass = 0; pass < 2; pass++) {
        for (const added_t *added = added_drivers; added; added = added->next) {
            if ((added->init == init) != (pass == 0))
                continue;
            int code = WITH_DESCRIPTORS(offer(file, &added->driver, header, (int)len));
            if (code != ENOENT)
                return code;
        }
    }
    return fail(ENOENT, "no driver takes %s", fd->PathName);
}

static int open_found(file_t *file)
{
    JediFileDescriptor *fd = &file->fd;
    fd->ProcessId = getpid();
    fd->FilesUsed = 1;
    fd->LockId1 = (long)fd->StatInfo.st_dev;
    fd->LockId2 = (long)fd->StatInfo.st_ino;
    buf_clear(&file->identity);
    buf_printf(&file->identity, "%ju:%ju", (uintmax_t)fd->StatInfo.st_dev,
               (uintmax_t)fd->StatInfo.st_ino);
    TRY(code_of(buf_status(&file->identity)));
    return S_ISDIR(fd->StatInfo.st_mode) ? offer(file, &directory_driver, NULL, 0)
                                         : open_plain_file(file);
}

int drivers_open(file_t *file, const char *path)
{
    free(file->fd.PathName);
    file->fd.PathName = strdup(path);
    if (!file->fd.PathName)
        return fail_no_memory();
    TRY(WITH_DESCRIPTORS(file_open_path(file)));
    int code = open_found(file);
    if (code) {
        file_close_path(file);
        file->fd.FileFd = -1;
    }
    return code;
}
