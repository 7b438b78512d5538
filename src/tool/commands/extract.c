/* ydbctl extract: writes one snapshot of the database to standard output. */
#include <inttypes.h>
#include <signal.h>

#include "db/command.h"
#include "tool/export/options.h"
#include "tool/export/output.h"
#include "tool/export/writer.h"
#include "tool/hidden.h"
#include "tool/progress.h"
#include "tool/references.h"

enum { OPTION_REGION = EXPORT_OPTION_COUNT };
enum { FLUSH_SIZE = 128 << 10 };

typedef struct {
    scope_t scope; /* valid while the snapshot is being written */
    export_writer_t writer;
    output_t *output;
    bool *wants_region; /* for each region; NULL for all */
    bool shows_progress;
    uint64_t nodes;
} extract_t;

static status_t flush(extract_t *extract)
{
    buf_t *out = &extract->writer.out;
    TRY(buf_status(out));
    TRY(output_write(extract->output, buf_bytes(out)));
    buf_clear(out);
    return ST_OK;
}

static status_t choose_regions(const gld_t *gld, const char *list, bool **wanted)
{
    AUTO_FREE char *names = strdup(list);
    *wanted = calloc(gld_region_count(gld), sizeof **wanted);
    if (!names || !*wanted)
        return error_no_memory();
    for (char *rest = names, *name; (name = strsep(&rest, ","));) {
        size_t index;
        TRY(gld_find_region(gld, name, &index));
        (*wanted)[index] = true;
    }
    return ST_OK;
}

static bool is_wanted(const extract_t *extract, bytes_t key)
{
    return !extract->wants_region ||
           extract->wants_region[gld_region_of(db_gld(extract->writer.scope->db), key_name(key))];
}

static status_t check_node(void *context, bytes_t key, value_t value)
{
    extract_t *extract = context;
    return is_wanted(extract, key) ? export_check_node(&extract->writer, key, value) : ST_OK;
}

static status_t check_globals(extract_t *extract)
{
    export_writer_t *writer = &extract->writer;
    STACK_BUF(after, KEY_NAME_MAX + 1);
    STACK_BUF(found, KEY_NAME_MAX + 1);
    for (;;) {
        TRY(node_child(writer->scope, BYTES(""), buf_bytes(&after), FORWARD, &found));
        bytes_t global = buf_bytes(&found);
        if (global.len == 0)
            return ST_OK;
        if (is_wanted(extract, global) && selection_meets(writer->selection, global))
            TRY(export_check_global(writer, global));
        TRY(buf_set(&after, global));
    }
}

static status_t add_node(void *context, bytes_t key, value_t value)
{
    extract_t *extract = context;
    if (!is_wanted(extract, key))
        return ST_OK;
    extract->nodes++;
    if (extract->shows_progress && progress_is_due(extract->nodes))
        progress_show("wrote %" PRIu64 " nodes, up to %s", extract->nodes, GLOBAL_LABEL(key));
    TRY(export_write_node(&extract->writer, key, value));
    return extract->writer.out.len < FLUSH_SIZE ? ST_OK : flush(extract);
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

/* False if some region cannot tell whether it has been changed. */
static bool count_updates(db_t *db, uint64_t *sum)
{
    *sum = 0;
    for (size_t i = 0; i < gld_region_count(db_gld(db)); i++) {
        region_t *region = NULL;
        uint64_t count = 0;
        if (db_region(db, i, &region) != ST_OK || region_count_updates(region, &count) != ST_OK)
            return false;
        *sum += count;
    }
    return true;
}

static status_t write_snapshot(extract_t *extract, db_t *db, const selection_t *selection)
{
    AUTO(session_close) session_t *session = NULL;
    TRY(session_open(&session));
    bool is_one_instant = false;
    TRY(session_freeze(session, db, &is_one_instant));
    uint64_t before = 0;
    uint64_t after = 0;
    bool counts = !is_one_instant && count_updates(db, &before);
    extract->scope = (scope_t){.session = session, .db = db};
    const scope_t *scope = &extract->scope;
    export_writer_t *writer = &extract->writer;
    writer->scope = scope;
    writer->selection = selection;
    /* Refuse before the first byte: a file that stops short might still load. */
    if (writer->format == FORMAT_BINARY)
        TRY(check_globals(extract));
    else if (writer->format != FORMAT_ZWR)
        TRY(selection_walk(selection, scope, check_node, extract));
    TRY(export_write_header(writer));
    TRY(selection_is_all(selection) ? add_all_nodes(extract, scope)
                                    : selection_walk(selection, scope, add_node, extract));
    TRY(export_write_end(writer));
    if (!is_one_instant && !(counts && count_updates(db, &after) && after == before))
        tool_say(
            "the extract is not of one instant: what others wrote meanwhile may be in it or not");
    return flush(extract);
}

static status_t extract_from(extract_t *extract, const references_t *references,
                             const char *regions)
{
    AUTO(db_close) db_t *db = NULL;
    TRY(references_open_db(references, &db));
    AUTO_FREE bool *wanted = NULL;
    if (regions)
        TRY(choose_regions(db_gld(db), regions, &wanted));
    extract->wants_region = wanted;
    TRY(write_snapshot(extract, db, &references->selection));
    for (size_t i = 0; i < gld_region_count(db_gld(db)); i++)
        if (!wanted || wanted[i])
            hidden_report(db_gld(db), i, &references->selection);
    return ST_OK;
}

static int run(const tool_call_t *call)
{
    export_choice_t choice;
    if (!export_read_options(call, &choice))
        return EXIT_USAGE;
    if (choice.format == FORMAT_BINARY && isatty(STDOUT_FILENO))
        return tool_usage(call, "a binary extract is not for a terminal: redirect the output");
    zwr_charset_t charset = choice.has_charset ? choice.charset : command_charset();
    AUTO_REFERENCES references_t references = {.gld = call->gld, .charset = charset};
    if (references_add_all(&references, call->operands) != ST_OK)
        return tool_usage(call, "%s", error_text());

    signal(SIGPIPE, SIG_IGN); /* get an error instead, and close the database in order */
    extract_t extract = {
        .writer = {.format = choice.format, .charset = charset},
        .shows_progress = !isatty(STDOUT_FILENO),
    };
    if (output_open(&extract.output) != ST_OK)
        return tool_finish(ST_NO_MEMORY);
    status_t status = extract_from(&extract, &references, call->options[OPTION_REGION]);
    status_t sent = output_close(extract.output); /* the database is closed by now */
    status = sent == ST_OK ? status : sent;
    if (status == ST_OK && extract.writer.binary.has_pieces)
        tool_say("some values span blocks: mupip loads those rightly only into a region with %s "
                 "null collation",
                 extract.writer.standard_nulls ? "standard" : "the historical");
    export_writer_free(&extract.writer);
    if (status == ST_OK && extract.nodes == 0 && call->operand_count)
        tool_say("no node matches, so the extract holds none");
    return tool_finish(status);
}

const tool_command_t extract_command = {
    .name = "extract",
    .operands = "[REF...]",
    .max_operands = TOOL_ANY_NUMBER,
    .summary = "write one consistent snapshot to standard output",
    .details =
        "With no REF, everything is written. Others may write meanwhile.\n\n" REFERENCES_HELP,
    .options =
        {
            [OPTION_FORMAT] = {"format", EXPORT_FORMATS,
                               "zwr is the default; binary is mupip's; go and json cannot hold "
                               "every node"},
            [OPTION_CHSET] =
                {"chset", "m|utf-8",
                 "utf-8 leaves valid text readable; m is the default, unless $ydb_chset is UTF-8"},
            [OPTION_REGION] = {"region", "NAME,...", "only the globals of these regions"},
        },
    .run = run,
};
