/* Connections, and their allocators. */
#include "api/jedi/connection.h"

#include <limits.h>

#include "api/jedi/ajar.h"
#include "base/url.h"

enum { FIRST_BUFFER_SIZE = 1024 };

static const connection_t libc_connection = {
    .block = {.mallocptr = malloc, .reallocptr = realloc, .freeptr = free}};

/* Handle N is at N - 1. There is no call that ends a connection. */
static connection_t **connections;
static int connection_count;

static int find_directory(const char *name, directory_t **directory)
{
    const char *extension = name ? strrchr(name, '.') : NULL;
    bool is_url = name && url_is_postgres(bytes_of_string(name));
    if (!is_url && (!extension || strcmp(extension, ".gld") != 0))
        return 0;
    return WITH_DESCRIPTORS(code_of(runtime_directory_at(bytes_of_string(name), directory)));
}

static int add_connection(const struct JediConnectBlock *block, int *handle)
{
    ENTER_JEDI;
    if (!block)
        return fail(EINVAL, "the connect block is NULL");
    directory_t *directory = NULL;
    TRY(find_directory(block->dbname, &directory));

    connection_t **grown = reallocarray(connections, connection_count + 1U, sizeof(connection_t *));
    if (grown)
        connections = grown;
    connection_t *connection = grown ? malloc(sizeof *connection) : NULL;
    if (!connection)
        return fail_no_memory();
    *connection = (connection_t){
        .block = {.mallocptr = block->mallocptr ? block->mallocptr : malloc,
                  .readmallocptr = block->readmallocptr,
                  .reallocptr = block->reallocptr ? block->reallocptr : realloc,
                  .freeptr = block->freeptr ? block->freeptr : free,
                  .strdupptr = block->strdupptr},
        .directory = directory,
    };
    connections[connection_count++] = connection;
    *handle = connection_count;
    return 0;
}

int JediConnect(struct JediConnectBlock *block)
{
    int handle = -1;
    int code = add_connection(block, &handle);
    if (code)
        errno = code;
    return handle;
}

int connection_find(int handle, const connection_t **connection)
{
    if (handle < 0 || handle > connection_count)
        return fail(EINVAL, "%d is not the handle of a connection", handle);
    *connection = handle ? connections[handle - 1] : &libc_connection;
    return 0;
}

static struct JediConnectBlock allocators_of(const JediFileDescriptor *fd)
{
    ENTER_JEDI;
    const file_t *file = file_find(fd);
    struct JediConnectBlock block = (file ? file->connection : &libc_connection)->block;
    /* The base code frees what it reads, and `freeptr` need not match `readmallocptr`. */
    if (!block.readmallocptr || (file && file->own_read))
        block.readmallocptr = block.mallocptr;
    return block;
}

void *JediMalloc(JediFileDescriptor *fd, size_t size)
{
    return allocators_of(fd).mallocptr(size);
}

void *JediReadMalloc(JediFileDescriptor *fd, size_t size)
{
    return allocators_of(fd).readmallocptr(size);
}

void *JediCalloc(JediFileDescriptor *fd, size_t count, size_t size)
{
    size_t total = 0;
    if (__builtin_mul_overflow(count, size, &total)) {
        errno = ENOMEM;
        return NULL;
    }
    void *memory = JediMalloc(fd, total);
    return memory ? memset(memory, 0, total) : NULL;
}

void *JediRealloc(JediFileDescriptor *fd, void *memory, size_t size)
{
    return allocators_of(fd).reallocptr(memory, size);
}

char *JediStrdup(JediFileDescriptor *fd, const char *text)
{
    if (!text) {
        errno = EINVAL;
        return NULL;
    }
    struct JediConnectBlock block = allocators_of(fd);
    if (block.strdupptr)
        return block.strdupptr(text);
    size_t size = strlen(text) + 1;
    char *copy = block.mallocptr(size);
    return copy ? memcpy(copy, text, size) : NULL;
}

void JediFree(JediFileDescriptor *fd, void *memory)
{
    if (memory)
        allocators_of(fd).freeptr(memory);
}

int connection_deliver(file_t *file, allocator_t allocate, bytes_t bytes, char **buffer, int *len)
{
    if (bytes.len > INT_MAX)
        return fail(EFBIG, "a record of %s is longer than an int can say", file->fd.PathName);
    size_t size = (size_t)*len;
    if (size < bytes.len) {
        size = bytes.len + 1;
        char *allocated = allocate(&file->fd, size);
        if (!allocated)
            return fail_no_memory();
        *buffer = allocated;
    }
    /* The caller may have passed its buffer as the key too. */
    if (bytes.len)
        memmove(*buffer, bytes.ptr, bytes.len);
    if (size > bytes.len)
        (*buffer)[bytes.len] = '\0';
    *len = (int)bytes.len;
    return 0;
}

int connection_prepare_buffer(buf_t *buf, driver_buffer_t *answer)
{
    buf_clear(buf);
    if (!buf_reserve(buf, FIRST_BUFFER_SIZE))
        return fail_no_memory();
    *answer = (driver_buffer_t){(char *)buf->ptr, buf->cap > INT_MAX ? INT_MAX : (int)buf->cap};
    return 0;
}

int connection_collect_buffer(file_t *file, driver_buffer_t answer, buf_t *buf)
{
    size_t len = answer.len > 0 ? (size_t)answer.len : 0;
    if (answer.ptr != (char *)buf->ptr) {
        status_t status = buf_set(buf, bytes_of(answer.ptr, answer.ptr ? len : 0));
        JediFree(&file->fd, answer.ptr);
        return code_of(status);
    }
    if (len > buf->cap)
        return fail(EIO, "the driver of %s overran a buffer", file->fd.PathName);
    buf->len = len;
    return 0;
}
