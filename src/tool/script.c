/* Feeding lines to a command, and saying which one failed. */
#include "tool/script.h"

#include <fcntl.h>
#include <inttypes.h>
#include <stdio.h>

#include "base/cleanup.h"
#include "tool/lines.h"

status_t script_print(bytes_t text)
{
    if (text.len && (fwrite(text.ptr, 1, text.len, stdout) < text.len || fflush(stdout) != 0))
        return error_system(errno, "cannot write to standard output");
    return ST_OK;
}

static status_t run_lines(script_t *script, int fd, const char *name, bool prompts)
{
    __attribute__((cleanup(lines_free))) lines_t lines = {0};
    if (prompts)
        fputs(script->prompt, stderr);
    fflush(stderr);
    status_t status = lines_start_interactive(&lines, fd);
    while (status == ST_OK && !script->finished) {
        bytes_t line;
        status = lines_next(&lines, &line);
        if (status != ST_OK || !line.ptr)
            break;
        script->unterminated = lines.unterminated;
        status = script->apply(script, line);
        if (prompts) {
            tool_finish(status);
            status = ST_OK;
            fputs(script->finished ? "" : script->prompt, stderr);
            fflush(stderr);
        }
    }
    if (prompts && !script->finished)
        fputc('\n', stderr);
    if (status != ST_OK && lines.number == 0)
        return error_set(status, "%s: %s", name, error_text());
    if (status != ST_OK)
        return error_set(status, "%s:%" PRIu64 ": %s", name, lines.number, error_text());
    return ST_OK;
}

status_t script_include(script_t *script, const char *path)
{
    AUTO_CLOSE int fd = open(path, O_RDONLY | O_CLOEXEC);
    if (fd < 0)
        return error_system(errno, "cannot open %s", path);
    return run_lines(script, fd, path, false);
}

/* An argument may hold several lines. */
static status_t run_argument(script_t *script, const char *text)
{
    while (*text && !script->finished) {
        size_t len = strcspn(text, "\n");
        TRY(script->apply(script, bytes_of(text, len)));
        text += len + (text[len] == '\n');
    }
    return ST_OK;
}

status_t script_run(script_t *script, const tool_call_t *call)
{
    if (call->operand_count == 0) {
        script->interactive = isatty(STDIN_FILENO);
        return run_lines(script, STDIN_FILENO, "standard input", script->interactive);
    }
    for (int i = 0; i < call->operand_count; i++) {
        status_t status = run_argument(script, call->operands[i]);
        if (status != ST_OK && call->operand_count > 1)
            return error_set(status, "argument %d: %s", i + 1, error_text());
        TRY(status);
    }
    return ST_OK;
}
