#include "tool/export/output.h"

#include <fcntl.h>

#include "base/system.h"
#include "tool/tool.h"

enum { MEMORY_MAX = 4 << 20, CHUNK = 128 << 10 };

/* The bytes in `waiting` come before those in the file. */
struct output {
    bool has_thread; /* not for a regular file, which never makes us wait */
    pthread_t thread;
    pthread_mutex_t mutex;
    pthread_cond_t changed;
    buf_t waiting;
    int file; /* -1 until it is needed */
    off_t file_sent, file_size;
    bool file_failed;
    bool has_ended;
    int error; /* the errno of the thread's failure */
};

static bool file_is_drained(const output_t *output)
{
    return output->file_sent == output->file_size;
}

/* Returns an errno. The disk gets back the space of what has been sent. */
static int send_from_file(int file, off_t at, size_t len)
{
    uint8_t chunk[CHUNK];
    errno = EIO;
    if (pread(file, chunk, len, at) != (ssize_t)len ||
        !write_all(STDOUT_FILENO, bytes_of(chunk, len)))
        return errno;
    fallocate(file, FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE, at, (off_t)len);
    return 0;
}

/* With the mutex, which it lets go meanwhile. `spare` is an empty buffer. */
static void send_some(output_t *output, buf_t *spare)
{
    buf_t taken = output->waiting;
    output->waiting = *spare;
    off_t at = output->file_sent;
    off_t len = output->file_size - at < CHUNK ? output->file_size - at : CHUNK;
    pthread_mutex_unlock(&output->mutex);
    int error = 0;
    if (taken.len == 0)
        error = send_from_file(output->file, at, (size_t)len);
    else if (!write_all(STDOUT_FILENO, buf_bytes(&taken)))
        error = errno;
    pthread_mutex_lock(&output->mutex);
    output->file_sent += taken.len == 0 ? len : 0;
    output->error = error;
    buf_clear(&taken);
    *spare = taken;
    pthread_cond_broadcast(&output->changed);
}

static void *send_all(void *context)
{
    output_t *output = context;
    AUTO_BUF buf_t spare = {0};
    GUARD(&output->mutex);
    while (!output->error) {
        if (output->waiting.len > 0 || !file_is_drained(output))
            send_some(output, &spare);
        else if (output->has_ended)
            break;
        else
            pthread_cond_wait(&output->changed, &output->mutex);
    }
    return NULL;
}

status_t output_open(output_t **output)
{
    output_t *made = *output = malloc(sizeof *made);
    if (!made)
        return error_no_memory();
    *made = (output_t){
        .mutex = PTHREAD_MUTEX_INITIALIZER, .changed = PTHREAD_COND_INITIALIZER, .file = -1};
    struct stat info;
    made->has_thread = fstat(STDOUT_FILENO, &info) == 0 && !S_ISREG(info.st_mode) &&
                       pthread_create(&made->thread, NULL, send_all, made) == 0;
    return ST_OK;
}

static status_t failure(int number)
{
    return error_system(number, "the extract is incomplete: cannot write to standard output");
}

static status_t add_to_file(output_t *output, bytes_t bytes)
{
    path_t folder = path_temporary_folder();
    if (output->file < 0)
        TRY(file_open_unnamed(folder.text, &output->file));
    if (!write_all(output->file, bytes))
        return error_system(errno, "cannot write a work file in %s", folder.text);
    output->file_size += (off_t)bytes.len;
    return ST_OK;
}

static bool memory_has_room(const output_t *output)
{
    return file_is_drained(output) && output->waiting.len < MEMORY_MAX;
}

status_t output_write(output_t *output, bytes_t bytes)
{
    if (!output->has_thread)
        return write_all(STDOUT_FILENO, bytes) ? ST_OK : failure(errno);
    GUARD(&output->mutex);
    pthread_cond_broadcast(&output->changed);
    if (!output->error && !memory_has_room(output) && !output->file_failed) {
        if (add_to_file(output, bytes) == ST_OK)
            return ST_OK;
        output->file_failed = true;
        tool_say("%s; so the extract waits for its reader, and the database may grow meanwhile",
                 error_text());
    }
    while (!output->error && !memory_has_room(output))
        pthread_cond_wait(&output->changed, &output->mutex);
    if (output->error)
        return failure(output->error);
    buf_add(&output->waiting, bytes);
    pthread_cond_broadcast(&output->changed);
    return buf_status(&output->waiting);
}

status_t output_close(output_t *output)
{
    pthread_mutex_lock(&output->mutex);
    output->has_ended = true;
    pthread_cond_broadcast(&output->changed);
    pthread_mutex_unlock(&output->mutex);
    if (output->has_thread)
        pthread_join(output->thread, NULL);
    int error = output->error;
    if (output->file >= 0)
        close(output->file);
    buf_free(&output->waiting);
    free(output);
    return error ? failure(error) : ST_OK;
}
