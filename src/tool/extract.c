/* ydbctl extract: writes one snapshot of the database to standard output. */
#include <inttypes.h>
#include <signal.h>

#include "base/system.h"
#include "db/command.h"
#include "tool/export_options.h"
#include "tool/progress.h"
#include "tool/selection.h"

enum { FLUSH_SIZE = 128 << 10 };

typedef struct {
    export_layout_t layout;
    bool shows_progress;
    uint64_t nodes;
    buf_t out;
    zwr_memo_t memo;
} extract_t;

static status_t flush(buf_t *out)
{
    TRY(buf_status(out));
    if (!write_all(STDOUT_FILENO, buf_bytes(out)))
        return error_system(errno, "the extract is incomplete: cannot write to standard output");
    buf_clear(out);
    return ST_OK;
}

static void add_header(buf_t *out, export_layout_t layout)
{
    static const char months[][4] = {"JAN", "FEB", "MAR", "APR", "MAY", "JUN",
                                     "JUL", "AUG", "SEP", "OCT", "NOV", "DEC"};
    struct tm now = {0};
    localtime_r(&(time_t){time(NULL)}, &now);
    buf_printf(out, "ydbfs EXTRACT%s\n%02d-%s-%04d  %02d:%02d:%02d%s\n",
               layout.charset == ZWR_UTF8 ? " UTF-8" : "", now.tm_mday, months[now.tm_mon],
               now.tm_year + 1900, now.tm_hour, now.tm_min, now.tm_sec,
               layout.format == FORMAT_ZWR ? " ZWR" : "");
}

static status_t add_node(void *context, bytes_t key, value_t value)
{
    extract_t *extract = context;
    buf_t *out = &extract->out;
    buf_add_byte(out, '^');
    zwr_add_next_reference(out, key, extract->layout.charset, &extract->memo);
    if (extract->layout.format == FORMAT_ZWR) {
        buf_add_byte(out, '=');
        zwr_add_string(out, value.bytes, extract->layout.charset);
    } else {
        buf_add_byte(out, '\n');
        buf_add(out, value.bytes);
    }
    buf_add_byte(out, '\n');
    extract->nodes++;
    if (extract->shows_progress && progress_is_due(extract->nodes))
        progress_show("wrote %" PRIu64 " nodes, up to %s", extract->nodes, GLOBAL_LABEL(key));
    return out->len < FLUSH_SIZE ? ST_OK : flush(out);
}

static status_t check_fits_go(void *context, bytes_t key, value_t value)
{
    (void)context;
    if (value.bytes.len && memchr(value.bytes.ptr, '\n', value.bytes.len))
        return error_set(ST_INVALID,
                         "the value of %s holds a newline, which GO cannot; use --format zwr",
                         GLOBAL_LABEL(key));
    return ST_OK;
}

typedef struct {
    db_t *db;
    status_t status;
    buf_t words;
} audit_t;

static void *audit_pages(void *context)
{
    audit_t *audit = context;
    for (size_t i = 0; audit->status == ST_OK && i < gld_region_count(db_gld(audit->db)); i++) {
        region_t *region = NULL;
        audit->status = db_region(audit->db, i, &region);
        if (audit->status == ST_OK)
            audit->status = region_check_structure(region);
    }
    if (audit->status != ST_OK)
        buf_add_string(&audit->words, error_text());
    return NULL;
}

/* A damaged page can hide nodes from a walk, so another thread checks them all meanwhile. */
static status_t add_all_nodes(extract_t *extract, const scope_t *scope)
{
    audit_t audit = {.db = scope->db};
    pthread_t thread;
    bool is_beside = pthread_create(&thread, NULL, audit_pages, &audit) == 0;
    if (!is_beside)
        audit_pages(&audit);
    status_t status = node_walk(scope, BYTES(""), add_node, extract);
    if (is_beside)
        pthread_join(thread, NULL);
    if (status == ST_OK && audit.status != ST_OK)
        status =
            error_set(audit.status, "the extract may be incomplete: %s", buf_string(&audit.words));
    buf_free(&audit.words);
    return status;
}

static status_t write_snapshot(extract_t *extract, const char *gld, const selection_t *selection)
{
    AUTO(db_close) db_t *db = NULL;
    TRY(db_open(gld, &db));
    AUTO(session_close) session_t *session = NULL;
    TRY(session_open(&session));
    bool is_one_instant = false;
    TRY(session_freeze(session, db, &is_one_instant));
    if (!is_one_instant)
        tool_say(
            "the extract is not of one instant: what others write meanwhile may be in it or not");
    scope_t scope = {.session = session, .db = db};
    /* Refuse before the first byte: a file that stops short would still load. */
    if (extract->layout.format == FORMAT_GO)
        TRY(selection_walk(selection, &scope, check_fits_go, NULL));
    add_header(&extract->out, extract->layout);
    TRY(selection_is_all(selection) ? add_all_nodes(extract, &scope)
                                    : selection_walk(selection, &scope, add_node, extract));
    return flush(&extract->out);
}

static int run(const tool_call_t *call)
{
    extract_t extract = {
        .layout.charset = command_charset(),
        .shows_progress = !isatty(STDOUT_FILENO),
    };
    if (!export_apply_options(call, &extract.layout))
        return EXIT_USAGE;

    __attribute__((cleanup(selection_free))) selection_t selection = {0};
    for (int i = 0; i == 0 || i < call->operand_count; i++) {
        const char *pattern = call->operand_count ? call->operands[i] : "*";
        if (selection_add(&selection, pattern, extract.layout.charset) != ST_OK)
            return tool_usage(call, "%s: %s", pattern, error_text());
    }
    signal(SIGPIPE, SIG_IGN); /* get an error instead, and close the database in order */
    status_t status = write_snapshot(&extract, call->gld, &selection);
    buf_free(&extract.out);
    buf_free(&extract.memo.text);
    if (status == ST_OK && extract.nodes == 0 && call->operand_count)
        tool_say("no node matches, so the extract is only a header");
    return tool_finish(status);
}

const tool_command_t extract_command = {
    .name = "extract",
    .operands = "[REF...]",
    .max_operands = TOOL_ANY_NUMBER,
    .summary = "write one consistent snapshot to standard output",
    .details =
        "A REF is a global (^X), a node with its descendants ('^X(1,\"a\")'), or the start of\n"
        "a name ('X*'). With none, everything is written. Others may write meanwhile.\n",
    .options =
        {
            [OPTION_FORMAT] = {"format", "zwr|go",
                               "zwr is the default; go cannot hold a newline in a value"},
            [OPTION_CHSET] =
                {"chset", "m|utf-8",
                 "utf-8 leaves valid text readable; m is the default, unless $ydb_chset is UTF-8"},
        },
    .run = run,
};
