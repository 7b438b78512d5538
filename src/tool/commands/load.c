/* ydbctl load: imports exports. All files go through one loader, so a bad line stops them all. */
#include <fcntl.h>
#include <inttypes.h>

#include "db/command.h"
#include "db/loader.h"
#include "tool/export/options.h"
#include "tool/export/reader.h"
#include "tool/progress.h"
#include "tool/references.h"

enum { OPTION_SKIP_BAD = EXPORT_OPTION_COUNT, OPTION_SELECT, OPTION_INTO };

typedef struct {
    const tool_call_t *call;
    export_choice_t choice;
    references_t references;
    buf_t into;
    loader_t *loader;
    const char *name; /* of the file that is being read */
    uint64_t nodes;
    uint64_t skipped;
} load_t;

static void load_free(load_t *load)
{
    references_free(&load->references);
    buf_free(&load->into);
}

static void show_progress(const load_t *load, const lines_t *lines)
{
    struct stat info;
    if (fstat(lines->fd, &info) == 0 && S_ISREG(info.st_mode) && info.st_size > 0)
        progress_show("read %" PRIu64 " nodes, %" PRIu64 "%% of %s", load->nodes,
                      lines->bytes_read * 100 / (uint64_t)info.st_size, load->name);
    else
        progress_show("read %" PRIu64 " nodes", load->nodes);
}

/* Makes error_text() the message, after the file and the place in it. */
static void locate(const export_reader_t *reader, const char *message)
{
    const load_t *load = reader->context;
    if (reader->place == 0)
        error_format("%s: %s", load->name, message);
    else
        error_format("%s:%s%" PRIu64 ": %s", load->name,
                     reader->layout.format == FORMAT_BINARY ? " record " : "", reader->place,
                     message);
}

static status_t accept_node(export_reader_t *reader, bytes_t key, bytes_t value)
{
    load_t *load = reader->context;
    if (load->call->options[OPTION_SELECT] && !selection_covers(&load->references.selection, key))
        return ST_OK;
    TRY(loader_add(load->loader, key, value));
    if (progress_is_due(++load->nodes))
        show_progress(load, &reader->lines);
    return ST_OK;
}

static void warn(export_reader_t *reader, const char *message)
{
    locate(reader, message);
    tool_say("%s", error_text());
}

static void skip_node(export_reader_t *reader)
{
    load_t *load = reader->context;
    load->skipped++;
    warn(reader, error_text());
}

static status_t read_file(load_t *load, const char *path)
{
    bool piped = strcmp(path, "-") == 0;
    load->name = piped ? "standard input" : path;
    AUTO_CLOSE int fd = piped ? dup(STDIN_FILENO) : open(path, O_RDONLY | O_CLOEXEC);
    if (fd < 0)
        return error_system(errno, "cannot open %s", load->name);
    export_reader_t reader = {
        .choice = load->choice,
        .into = buf_bytes(&load->into),
        .accept = accept_node,
        .skip = load->call->options[OPTION_SKIP_BAD] ? skip_node : NULL,
        .warn = warn,
        .context = load,
    };
    status_t status = export_read(&reader, fd);
    if (status != ST_OK)
        locate(&reader, error_text());
    else if (reader.node_count == 0) /* as a failed export leaves it */
        tool_say("%s holds no nodes", load->name);
    return status;
}

static status_t load_files(load_t *load)
{
    AUTO(db_close) db_t *db = NULL;
    TRY(references_open_db(&load->references, &db));
    AUTO(loader_close) loader_t *loader = NULL;
    TRY(loader_open(db, &loader));
    load->loader = loader;
    for (char **path = load->call->operands; *path; path++) {
        status_t status = read_file(load, *path);
        if (status != ST_OK)
            return error_set(status, "%s; nothing was loaded", error_text());
    }
    progress_show("writing %" PRIu64 " nodes", load->nodes);
    return loader_commit(loader);
}

static status_t read_references(load_t *load)
{
    const tool_call_t *call = load->call;
    load->references.gld = call->gld;
    load->references.charset = load->choice.has_charset ? load->choice.charset : command_charset();
    for (int i = 0; i < call->given_count; i++)
        if (call->given[i].option == OPTION_SELECT)
            TRY(references_add(&load->references, call->given[i].value));
    if (!call->options[OPTION_INTO])
        return ST_OK;
    if (load->choice.has_format && load->choice.format != FORMAT_JSON)
        return error_set(ST_INVALID, "--into is for JSON only");
    load->choice.has_format = true;
    load->choice.format = FORMAT_JSON;
    return references_read_node(&load->references, call->options[OPTION_INTO], &load->into);
}

static int run(const tool_call_t *call)
{
    __attribute__((cleanup(load_free))) load_t load = {.call = call};
    if (!export_read_options(call, &load.choice))
        return EXIT_USAGE;
    if (read_references(&load) != ST_OK)
        return tool_usage(call, "%s", error_text());
    status_t status = load_files(&load);
    if (status != ST_OK)
        return tool_finish(status);
    if (load.skipped) {
        tool_say("loaded %" PRIu64 " %s, and skipped %" PRIu64 " bad %s", load.nodes,
                 load.nodes == 1 ? "node" : "nodes", load.skipped,
                 load.skipped == 1 ? "line" : "lines");
        return EXIT_FAILURE;
    }
    if (load.nodes == 0 && call->options[OPTION_SELECT])
        tool_say("no node matches --select, so nothing was loaded");
    else if (isatty(STDERR_FILENO))
        tool_say("loaded %" PRIu64 " %s", load.nodes, load.nodes == 1 ? "node" : "nodes");
    return EXIT_SUCCESS;
}

const tool_command_t load_command = {
    .name = "load",
    .operands = "FILE...",
    .min_operands = 1,
    .max_operands = TOOL_ANY_NUMBER,
    .summary = "import exports: ZWR, GO, binary extracts or JSON",
    .details = "A FILE of - is standard input. Of nodes with the same reference, the last wins.\n"
               "A bad line in any of the files stops the load, and then nothing has changed.\n"
               "\n" REFERENCES_HELP,
    .options =
        {
            [OPTION_FORMAT] = {"format", EXPORT_FORMATS, "overrule what the content says"},
            [OPTION_CHSET] = {"chset", "m|utf-8",
                              "overrule the label: is $C(n) a byte, or a code point?"},
            [OPTION_SKIP_BAD] = {"skip-bad", NULL,
                                 "load the rest, list the bad lines, and exit 1 if there were any"},
            [OPTION_SELECT] = {"select", "REF",
                               "load only these nodes; may be given several times"},
            [OPTION_INTO] = {"into", "NODE", "store any JSON document below this node: '^X(1)'"},
        },
    .run = run,
};
