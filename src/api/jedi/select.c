/*
 * A selection is the driver's keys, merged with those that the thread's transaction had written
 * when it began, without the ones that are deleted or do not match.
 */
#include "api/jedi/select.h"

#include <regex.h>

#include "api/jedi/ajar.h"
#include "api/jedi/connection.h"
#include "api/jedi/transaction.h"

typedef struct selection {
    SLIST_ENTRY(selection) link;
    struct JediSelectPtr *handle; /* the driver's, which the caller has too */
    bool filtered;
    regex_t pattern;
    key_set_t written;
    buf_t ahead; /* the driver's next key, if `has_ahead` */
    bool has_ahead;
    bool driver_done;
} selection_t;

static void selection_free(selection_t *selection)
{
    if (selection->filtered)
        regfree(&selection->pattern);
    omap_clear(&selection->written.keys);
    buf_free(&selection->ahead);
    free(selection);
}
DEFINE_AUTO(selection_t, selection_free)

static int compile_pattern(selection_t *selection, const char *details)
{
    if (!details || !*details)
        return 0;
    int error = regcomp(&selection->pattern, details, REG_EXTENDED | REG_NOSUB);
    selection->filtered = error == 0;
    if (error == 0)
        return 0;
    char reason[128];
    regerror(error, &selection->pattern, reason, sizeof reason);
    return fail(error == REG_ESPACE ? ENOMEM : EINVAL, "bad regular expression: %s", reason);
}

int JediSelect(JediFileDescriptor *fd, struct JediSelectPtr **select, const char *details,
               int index)
{
    ENTER_JEDI;
    AUTO(file_release) file_t *file = NULL;
    if (select)
        *select = NULL;
    TRY(file_use(fd, JEDI_STATUS_READ, &file));
    if (!select)
        return fail(EINVAL, "the address for the selection is NULL");
    const struct JediDriverStruct *calls = &file->driver->calls;
    if (!calls->JediSelect || !calls->JediReadnext)
        return file_unsupported(file, "select");

    AUTO(selection_free) selection_t *selection = calloc(1, sizeof *selection);
    if (!selection)
        return fail_no_memory();
    TRY(compile_pattern(selection, details));
    TRY(transaction_list_writes(file, &selection->written));
    TRY(WITH_DESCRIPTORS(calls->JediSelect(fd, &selection->handle, (char *)details, index)));
    *select = selection->handle;
    SLIST_INSERT_HEAD(&file->selections, selection, link);
    selection = NULL;
    return 0;
}

static int find_selection(file_t *file, const struct JediSelectPtr *handle, selection_t **found)
{
    for (*found = SLIST_FIRST(&file->selections); *found; *found = SLIST_NEXT(*found, link))
        if ((*found)->handle == handle)
            return 0;
    return fail(EINVAL, "that is not an open selection of %s", file->fd.PathName);
}

static int read_ahead(file_t *file, selection_t *selection)
{
    if (selection->has_ahead || selection->driver_done)
        return 0;
    driver_buffer_t answer;
    TRY(connection_prepare_buffer(&selection->ahead, &answer));
    file->own_read = true;
    int code = WITH_DESCRIPTORS(
        file->driver->calls.JediReadnext(&file->fd, selection->handle, &answer.ptr, &answer.len));
    file->own_read = false;
    TRY(code);
    TRY(connection_collect_buffer(file, answer, &selection->ahead));
    selection->driver_done = answer.len < 0;
    selection->has_ahead = answer.len >= 0;
    return 0;
}

static int match(const selection_t *selection, bytes_t key)
{
    if (!selection->filtered)
        return 0;
    /* REG_STARTEND matches past a NUL, but sanitizers still want one at the end. */
    STACK_BUF(text, 256);
    buf_add(&text, key);
    const char *string = buf_string(&text);
    TRY(code_of(buf_status(&text)));
    regmatch_t range = {0, (regoff_t)key.len};
    int error = regexec(&selection->pattern, string, 1, &range, REG_STARTEND);
    return error == 0 ? 0 : error == REG_NOMATCH ? ENOENT : fail_no_memory();
}

typedef struct {
    bytes_t key;
    bool from_driver;
    bool wanted;
} candidate_t;

/* Judges the next key of either source, without moving past it. */
static int peek(file_t *file, selection_t *selection, candidate_t *next)
{
    key_position_t position = {0};
    if (selection->has_ahead)
        TRY(code_of(
            key_set_position(&selection->written, buf_bytes(&selection->ahead), &position)));
    next->from_driver = position.has || position.follows;
    next->key =
        next->from_driver ? buf_bytes(&selection->ahead) : omap_value(selection->written.next);

    int code = position.has ? ENOENT : match(selection, next->key);
    if (code == 0 && next->from_driver) {
        const update_t *deferred = NULL;
        TRY(transaction_find(file, next->key, &deferred));
        code = deferred && deferred->kind != UPDATE_WRITE ? ENOENT : 0;
    } else if (code == 0) {
        code = record_find(file, next->key); /* it may have been deleted, or aborted, since */
    }
    next->wanted = code == 0;
    return code == ENOENT ? 0 : code;
}

static int read_next(file_t *file, selection_t *selection, driver_buffer_t *out)
{
    for (candidate_t next = {0}; !next.wanted;) {
        TRY(read_ahead(file, selection));
        if (!selection->has_ahead && !selection->written.next.leaf) {
            out->len = -1;
            return 0;
        }
        TRY(peek(file, selection, &next));
        if (next.wanted)
            TRY(connection_deliver(file, JediMalloc, next.key, &out->ptr, &out->len));
        if (next.from_driver)
            selection->has_ahead = false;
        else
            omap_next(&selection->written.next);
    }
    return 0;
}

int JediReadnext(JediFileDescriptor *fd, struct JediSelectPtr *select, char **key, int *len)
{
    ENTER_JEDI;
    AUTO(file_release) file_t *file = NULL;
    selection_t *selection = NULL;
    TRY(file_use(fd, JEDI_STATUS_READ, &file));
    TRY(find_selection(file, select, &selection));
    /* -1 is what the call before left there. */
    if (!key || !len || *len < -1)
        return fail(EINVAL, "a selection needs the addresses of a buffer and of its size");

    driver_buffer_t out = {*key, *key && *len > 0 ? *len : 0};
    TRY(read_next(file, selection, &out));
    *key = out.ptr;
    *len = out.len;
    return 0;
}

static int end_selection(file_t *file, selection_t *ended)
{
    SLIST_REMOVE(&file->selections, ended, selection, link);
    const struct JediDriverStruct *calls = &file->driver->calls;
    int code = calls->JediSelectEnd ? calls->JediSelectEnd(&file->fd, ended->handle) : 0;
    selection_free(ended);
    return code;
}

int JediSelectEnd(JediFileDescriptor *fd, struct JediSelectPtr *select)
{
    ENTER_JEDI;
    AUTO(file_release) file_t *file = NULL;
    selection_t *selection = NULL;
    TRY(file_use(fd, 0, &file));
    TRY(find_selection(file, select, &selection));
    return end_selection(file, selection);
}

void select_end_all(file_t *file)
{
    while (!SLIST_EMPTY(&file->selections))
        (void)end_selection(file, SLIST_FIRST(&file->selections));
}
