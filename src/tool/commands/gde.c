/* ydbctl gde: edits a global directory. */
#include <stdio.h>

#include "db/gld/edit.h"
#include "tool/hidden.h"
#include "tool/script.h"

enum { INCLUDE_DEPTH_MAX = 8 };

typedef struct {
    gld_editor_t *editor;
    buf_t path; /* of the global directory that is being edited */
    bool existed;
    bool has_saved;
    unsigned depth; /* of @FILE */
    FILE *log;      /* NULL while it is off */
    buf_t log_path;
} editing_t;

static status_t write_output(const char *path, bytes_t text)
{
    FILE *file = fopen(path, "we");
    bool written = file && fwrite(text.ptr, 1, text.len, file) == text.len;
    if (!file || fclose(file) != 0 || !written)
        return error_system(errno, "cannot write %s", path);
    return ST_OK;
}

static status_t include(script_t *script, editing_t *editing)
{
    if (editing->depth == INCLUDE_DEPTH_MAX)
        return error_set(ST_SYNTAX, "@ is nested more than %d deep", INCLUDE_DEPTH_MAX);
    AUTO_FREE char *path = strdup(gld_editor_file(editing->editor));
    if (!path)
        return error_no_memory();
    editing->depth++;
    status_t status = script_include(script, path);
    editing->depth--;
    return status;
}

static status_t open_editor(editing_t *editing, const char *given)
{
    AUTO_BUF buf_t path = {0};
    TRY(given ? gld_resolve_path(given, &path) : gld_default_path(&path));
    gld_editor_t *editor = NULL;
    TRY(gld_editor_open(buf_string(&path), &editor));
    if (editing->editor)
        gld_editor_close(editing->editor);
    editing->editor = editor;
    editing->existed = access(buf_string(&path), F_OK) == 0;
    return buf_set(&editing->path, buf_bytes(&path));
}

static status_t save(editing_t *editing)
{
    const char *path = buf_string(&editing->path);
    AUTO(gld_free) gld_t *before = NULL;
    AUTO(gld_free) gld_t *after = NULL;
    if (editing->existed)
        gld_load(path, &before); /* it may not verify, and then it showed nothing */
    TRY(gld_editor_save(editing->editor));
    editing->has_saved = true;
    if (gld_editor_edited(editing->editor) && gld_load(path, &after) == ST_OK)
        hidden_report_after_edit(before, after);
    /* This comes of a mistyped name, or of an empty script, more often than of a wish. */
    if (!editing->existed && !gld_editor_edited(editing->editor))
        tool_say("%s did not exist, and now holds GDE's default map", path);
    return ST_OK;
}

static status_t switch_directory(editing_t *editing, bool saves)
{
    AUTO_FREE char *next = strdup(gld_editor_file(editing->editor));
    if (!next)
        return error_no_memory();
    if (saves) {
        /* Saving ends an editor. Open another, in which a terminal goes on if `next` is bad. */
        TRY(save(editing));
        TRY(open_editor(editing, buf_string(&editing->path)));
    }
    return open_editor(editing, next);
}

/* Each line goes to the log as it is, and its output as comments, so that the log is a script. */
static status_t write_log(editing_t *editing, bytes_t line, bytes_t output)
{
    if (!editing->log)
        return ST_OK;
    fprintf(editing->log, "%.*s\n", BYTES_ARGS(line));
    for (size_t i = 0; i < output.len; i++)
        fprintf(editing->log, i == 0 || output.ptr[i - 1] == '\n' ? "!%c" : "%c", output.ptr[i]);
    if (fflush(editing->log) != 0)
        return error_system(errno, "cannot write %s", buf_string(&editing->log_path));
    return ST_OK;
}

static status_t control_log(editing_t *editing, gde_request_t request)
{
    const char *named = gld_editor_file(editing->editor);
    if (request != GDE_LOG_STATE && editing->log)
        fclose(TAKE(editing->log));
    if (*named || editing->log_path.len == 0)
        TRY(buf_set(&editing->log_path, bytes_of_string(*named ? named : "GDELOG.LOG")));
    const char *path = buf_string(&editing->log_path);
    if (request == GDE_LOG_ON && !(editing->log = fopen(path, "ae")))
        return error_system(errno, "cannot write %s", path);
    tool_say("the log, %s, is %s", path, editing->log ? "on" : "off");
    return ST_OK;
}

static status_t apply(script_t *script, bytes_t line)
{
    editing_t *editing = script->context;
    AUTO_BUF buf_t output = {0};
    gde_request_t request;
    TRY(gld_editor_apply(editing->editor, line, &output, &request));
    if (request != GDE_READ_FILE) /* the file's own lines follow */
        TRY(write_log(editing, line, buf_bytes(&output)));
    switch (request) {
    case GDE_EXIT:
        TRY(save(editing));
        script->finished = true;
        return ST_OK;
    case GDE_QUIT:
        script->finished = true;
        return ST_OK;
    case GDE_READ_FILE:
        return include(script, editing);
    case GDE_WRITE_FILE:
        return write_output(gld_editor_file(editing->editor), buf_bytes(&output));
    case GDE_SAVE_AND_SWITCH:
    case GDE_QUIT_AND_SWITCH:
        return switch_directory(editing, request == GDE_SAVE_AND_SWITCH);
    case GDE_LOG_ON:
    case GDE_LOG_OFF:
    case GDE_LOG_STATE:
        return control_log(editing, request);
    default:
        return script_print(buf_bytes(&output));
    }
}

static void end_editing(editing_t *editing)
{
    if (editing->editor)
        gld_editor_close(editing->editor);
    if (editing->log)
        fclose(editing->log);
    buf_free(&editing->path);
    buf_free(&editing->log_path);
}

static status_t edit(const tool_call_t *call)
{
    __attribute__((cleanup(end_editing))) editing_t editing = {0};
    TRY(open_editor(&editing, call->gld));
    if (call->operand_count == 0 && isatty(STDIN_FILENO))
        tool_say("%s %s; `help` lists the commands",
                 editing.existed ? "editing" : "starting a new global directory,",
                 buf_string(&editing.path));

    script_t script = {.prompt = "GDE> ", .apply = apply, .context = &editing};
    status_t status = script_run(&script, call);
    if (status == ST_OK && !script.finished)
        status = save(&editing);
    if (status != ST_OK)
        return error_set(status, "%s; nothing was saved%s", error_text(),
                         editing.has_saved ? " since the last setgd" : "");
    return ST_OK;
}

static int run(const tool_call_t *call)
{
    return tool_finish(edit(call));
}

const tool_command_t gde_command = {
    .name = "gde",
    .operands = "[LINE...]",
    .max_operands = TOOL_ANY_NUMBER,
    .summary = "edit the global directory",
    .details =
        "Takes GDE commands from the arguments, as in `ydbctl gde 'show -map'`, or else\n"
        "from standard input; `help` lists them. The end of the input saves, as `exit`\n"
        "does. After a mistake in a script, or if the map does not verify, nothing is saved.\n",
    .run = run,
};
