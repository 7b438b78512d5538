/* ydbctl run: the commands of the control file, without a mount. */
#include "db/command.h"
#include "tool/script.h"

enum { OPTION_RAW };

typedef struct {
    scope_t scope;
    bool raw;
    char txn_name[COMMAND_TXN_NAME_MAX + 1]; /* empty outside a transaction */
    bool txn_failed;
} runner_t;

static status_t start_txn(runner_t *runner, const command_line_t *line)
{
    if (runner->txn_name[0])
        return error_set(ST_INVALID, "transaction %s is still open", runner->txn_name);
    TRY(session_begin(runner->scope.session, runner->scope.db, command_txn_options(line)));
    bytes_t name = bytes_of_string(command_txn_name(line));
    *bytes_copy(runner->txn_name, name) = '\0';
    runner->txn_failed = false;
    return ST_OK;
}

static status_t end_txn(runner_t *runner, const command_line_t *line)
{
    session_t *session = runner->scope.session;
    const char *name = command_txn_name(line);
    if (strcmp(name, runner->txn_name) != 0)
        return error_set(ST_INVALID, "no transaction %s is open", name);
    runner->txn_name[0] = '\0';
    if (command_kind(line) == LINE_TROLLBACK) {
        bool conflict = session_validate(session) == ST_RESTART;
        session_rollback(session);
        return script_print(conflict ? BYTES("conflict\n") : BYTES(""));
    }
    if (runner->txn_failed) {
        session_rollback(session);
        return error_set(ST_INVALID, "transaction %s was rolled back: a line in it failed", name);
    }
    status_t status = session_commit(session);
    if (status != ST_OK)
        return error_set(status, "transaction %s did not commit: %s", name, error_text());
    return ST_OK;
}

static status_t print_raw(bytes_t answers)
{
    AUTO_BUF buf_t values = {0};
    for (; answers.len; answers = bytes_after(answers, 1)) {
        if (answers.ptr[0] == '^') { /* a line of zwrite stays as it is */
            size_t len = (size_t)((uint8_t *)memchr(answers.ptr, '\n', answers.len) - answers.ptr);
            buf_add(&values, bytes_head(answers, len));
            answers = bytes_after(answers, len);
        } else {
            TRY(zwr_read_literal(&answers, command_charset(), &values));
        }
        buf_add_byte(&values, '\n');
    }
    TRY(buf_status(&values));
    return script_print(buf_bytes(&values));
}

static status_t run_line(runner_t *runner, bytes_t text, bool unterminated)
{
    AUTO(command_free) command_line_t *line = NULL;
    TRY(command_parse(text, &line));
    /* A copy that `ydbctl watch` feeds must not drift apart in silence. */
    if (bytes_starts_with(text, BYTES("# missed changes")))
        tool_say("the watch that wrote this input %.*s", BYTES_ARGS(bytes_after(text, 2)));
    if (unterminated && command_ends_in_bare_kill(line))
        return error_set(ST_SYNTAX, "the line has no newline and may be cut short, so it was not "
                                    "run: it would kill a whole variable");
    if (command_kind(line) == LINE_TSTART)
        return start_txn(runner, line);
    if (command_kind(line) != LINE_NODES)
        return end_txn(runner, line);
    STACK_BUF(answers, 256);
    TRY(command_run(line, &runner->scope, &answers));
    return runner->raw ? print_raw(buf_bytes(&answers)) : script_print(buf_bytes(&answers));
}

static status_t apply(script_t *script, bytes_t text)
{
    runner_t *runner = script->context;
    status_t status = run_line(runner, text, script->unterminated);
    runner->txn_failed |= status != ST_OK;
    return status;
}

static status_t run_script(const tool_call_t *call)
{
    AUTO(db_close) db_t *db = NULL;
    AUTO(session_close) session_t *session = NULL;
    TRY(db_open(call->gld, &db));
    TRY(session_open(&session));
    runner_t runner = {.scope = {.session = session, .db = db},
                       .raw = call->options[OPTION_RAW] != NULL};
    script_t script = {.prompt = "ydbctl> ", .apply = apply, .context = &runner};
    status_t status = script_run(&script, call);
    if (!runner.txn_name[0])
        return status;
    if (status == ST_OK)
        status = error_set(ST_INVALID, "the input ended without tcommit");
    return error_set(status, "%s; transaction %s was rolled back", error_text(), runner.txn_name);
}

static int run(const tool_call_t *call)
{
    return tool_finish(run_script(call));
}

const tool_command_t run_command = {
    .name = "run",
    .operands = "[LINE...]",
    .max_operands = TOOL_ANY_NUMBER,
    .summary = "read and write nodes, with the commands of the mount's .ctl",
    .details = "Takes lines from the arguments, as in `ydbctl run 'get ^a(1)'`, or else from\n"
               "standard input, and stops at the first that fails. References, strings and\n"
               "answers are in ZWR syntax.\n\n" COMMAND_SUMMARY,
    .options = {[OPTION_RAW] = {"raw", NULL, "print each answer's bytes and a newline, not ZWR"}},
    .run = run,
};
