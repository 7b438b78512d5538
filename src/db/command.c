/* Running a parsed command line, and answering questions about it. */
#include "db/command_line.h"

#include "db/selection.h"
#include "text/utf8.h"

/* An increment that has happened must not fail for want of room for its answer. */
enum { NUMBER_ANSWER_SIZE = 128 };

enum { EXCLUSIVE_SECONDS = 30 };

typedef struct {
    const command_line_t *line;
    const scope_t *scope;
    buf_t *answers;
    size_t answers_start;
} run_t;

void command_free(command_line_t *line)
{
    if (line)
        buf_free(&line->steps);
    free(line);
}

line_kind_t command_kind(const command_line_t *line)
{
    return line->kind;
}

const char *command_txn_name(const command_line_t *line)
{
    return line->txn_name;
}

bool command_txn_exclusive(const command_line_t *line)
{
    return line->exclusive;
}

bool command_txn_attached(const command_line_t *line)
{
    return line->attached;
}

txn_options_t command_txn_options(const command_line_t *line)
{
    int64_t limit = line->time_limit ? line->time_limit : EXCLUSIVE_SECONDS * SECOND;
    return (txn_options_t){
        .durable = true,
        .exclusive = line->exclusive,
        .time_limit = line->exclusive ? limit : 0,
    };
}

bool command_ends_in_bare_kill(const command_line_t *line)
{
    return line->ends_in_bare_kill;
}

bool command_writes(const command_line_t *line)
{
    return line->writes;
}

/* M mode would cut most UTF-8 characters apart with $C(). Quoted whole, they mean the same. */
static bool is_readable_text(bytes_t value)
{
    while (value.len) {
        uint32_t code;
        size_t size = utf8_read(value, &code);
        if (size == 0 || (size > 1 && !unicode_is_printable(code)))
            return false;
        value = bytes_after(value, size);
    }
    return true;
}

static void add_value(buf_t *out, bytes_t value, zwr_charset_t charset)
{
    zwr_add_literal(out, value, is_readable_text(value) ? ZWR_UTF8 : charset);
}

void command_add_node(buf_t *out, bytes_t key, bytes_t value, zwr_charset_t charset)
{
    buf_add_byte(out, '^');
    zwr_add_reference(out, key, charset);
    buf_add_byte(out, '=');
    add_value(out, value, charset);
}

static status_t end_answer(const run_t *run)
{
    buf_add_byte(run->answers, '\n');
    if (run->answers->len - run->answers_start > COMMAND_ANSWERS_MAX)
        return error_set(ST_TXN_TOO_BIG, "the answers to a line have at most %d MiB",
                         COMMAND_ANSWERS_MAX >> 20);
    return buf_status(run->answers);
}

static status_t answer(const run_t *run, bytes_t value)
{
    add_value(run->answers, value, run->line->charset);
    return end_answer(run);
}

static status_t run_data(const run_t *run, bytes_t key)
{
    unsigned data = 0;
    TRY(node_data(run->scope, key, &data));
    buf_printf(run->answers, "%u", data);
    return end_answer(run);
}

static status_t run_order(const run_t *run, bytes_t key, direction_t direction)
{
    STACK_BUF(found, KEY_BUF_SIZE);
    STACK_BUF(text, KEY_BUF_SIZE);
    TRY(node_order(run->scope, key, direction, &found));
    bytes_t sibling = buf_bytes(&found);
    if (key_parent(sibling).len)
        key_read_subscript(sibling, key_parent(sibling).len, &text);
    else if (sibling.len)
        buf_printf(&text, "^%.*s", BYTES_ARGS(key_name(sibling)));
    TRY(buf_status(&text));
    return answer(run, buf_bytes(&text));
}

static status_t answer_with_node(void *context, bytes_t key, value_t value)
{
    const run_t *run = context;
    command_add_node(run->answers, key, value.bytes, run->line->charset);
    return end_answer(run);
}

static status_t run_zwrite(const run_t *run, bytes_t pattern)
{
    AUTO_SELECTION selection_t selection = {0};
    STACK_BUF(variable, KEY_NAME_MAX + 1);
    TRY(selection_add_zwrite(&selection, &pattern, run->line->charset, &variable));
    return selection_walk(&selection, run->scope, answer_with_node, (void *)run);
}

static status_t run_get(const run_t *run, bytes_t key)
{
    value_t value;
    status_t status = node_get(run->scope, key, &value);
    if (status == ST_UNDEFINED)
        return error_set(status, "%s has no value", GLOBAL_LABEL(key));
    return status == ST_OK ? answer(run, value.bytes) : status;
}

static status_t run_incr(const run_t *run, bytes_t key, bytes_t by)
{
    STACK_BUF(sum, NUMBER_ANSWER_SIZE);
    if (!buf_reserve(run->answers, NUMBER_ANSWER_SIZE))
        return error_no_memory();
    TRY(node_increment(run->scope, key, by, &sum));
    return answer(run, buf_bytes(&sum));
}

/* Appends a value, or the lack of one, for an error message. */
static void describe(buf_t *text, const bytes_t *value)
{
    enum { SHOWN = 60 };
    if (!value) {
        buf_add_string(text, "undefined");
        return;
    }
    zwr_add_literal(text, bytes_head(*value, value->len < SHOWN ? value->len : SHOWN), ZWR_UTF8);
    buf_add_string(text, value->len > SHOWN ? "..." : "");
}

/* A NULL `expected` stands for no value. */
static status_t run_expect(const run_t *run, bytes_t key, const bytes_t *expected)
{
    value_t value;
    status_t status = node_get(run->scope, key, &value);
    if (status != ST_OK && status != ST_UNDEFINED)
        return status;
    const bytes_t *actual = status == ST_OK ? &value.bytes : NULL;
    if (actual && expected ? bytes_equal(*actual, *expected) : actual == expected)
        return ST_OK;
    STACK_BUF(text, 256);
    describe(&text, expected);
    buf_add_string(&text, ", but it is ");
    describe(&text, actual);
    return error_set(ST_UNEXPECTED, "expected %s to be %s", GLOBAL_LABEL(key), buf_string(&text));
}

static status_t run_step(const run_t *run, step_kind_t kind, bytes_t key, bytes_t operand)
{
    switch (kind) {
    case STEP_SET:
        return node_set_now(run->scope, key, operand);
    case STEP_KILL:
        return node_kill(run->scope, key);
    case STEP_ZKILL:
        return node_zkill(run->scope, key);
    case STEP_MERGE:
        return node_merge(run->scope, key, operand, false);
    case STEP_INCR:
        return run_incr(run, key, operand);
    case STEP_GET:
        return run_get(run, key);
    case STEP_DATA:
        return run_data(run, key);
    case STEP_ORDER:
        return run_order(run, key, operand.len ? BACKWARD : FORWARD);
    case STEP_ZWRITE:
        return run_zwrite(run, operand);
    default:
        return run_expect(run, key, kind == STEP_EXPECT ? &operand : NULL);
    }
}

/* Takes the first step off `*rest`. */
static step_kind_t take_step(bytes_t *rest, bytes_t *key, bytes_t *operand)
{
    step_t step;
    memcpy(&step, rest->ptr, sizeof step);
    *key = bytes_of(rest->ptr + sizeof step, step.key_len);
    *operand = bytes_of(key->ptr + key->len, step.operand_len);
    *rest = bytes_after(*rest, sizeof step + key->len + operand->len);
    return step.kind;
}

status_t command_check_keys(const command_line_t *line,
                            status_t (*check)(void *context, bytes_t key, bool writes),
                            void *context)
{
    for (bytes_t rest = buf_bytes(&line->steps), key, operand; rest.len;) {
        step_kind_t kind = take_step(&rest, &key, &operand);
        if (kind == STEP_ORDER && key_subscript_count(key) == 0)
            key = key_parent(key);
        TRY(check(context, key, kind <= STEP_INCR));
        if (kind == STEP_MERGE)
            TRY(check(context, operand, false));
    }
    return ST_OK;
}

static status_t run_steps(void *context)
{
    const run_t *run = context;
    run->answers->len = run->answers_start; /* this may be a second try */
    for (bytes_t rest = buf_bytes(&run->line->steps), key, operand; rest.len;) {
        step_kind_t kind = take_step(&rest, &key, &operand);
        TRY(run_step(run, kind, key, operand));
    }
    return ST_OK;
}

/* Other processes' updates count too, so every region that has a file is opened first. */
static status_t sync_everything(db_t *db, interrupt_t interrupt)
{
    for (size_t i = 0; i < gld_region_count(db_gld(db)); i++) {
        region_t *region;
        status_t status = db_region(db, i, &region);
        if (status != ST_OK && status != ST_NO_FILE)
            return status;
    }
    return db_sync_on_request(db, interrupt);
}

status_t command_run(const command_line_t *line, const scope_t *scope, buf_t *answers)
{
    /* The line's own updates are not committed yet: they are synced by a durable commit. */
    if (line->syncs)
        TRY(sync_everything(scope->db, session_interrupt(scope->session)));
    const txn_options_t options = {.durable = line->syncs && line->writes};
    run_t run = {line, scope, answers, answers->len};
    const bool had_failed = answers->failed;
    /* One step is atomic by itself, and then is not held to the size of a transaction. */
    status_t status = line->step_count <= 1 && !line->walks && !options.durable
                          ? run_steps(&run)
                          : session_transact(scope->session, scope->db, options, run_steps, &run);
    if (status != ST_OK) {
        answers->len = run.answers_start;
        answers->failed = had_failed;
    }
    return status;
}

const char *command_summary(void)
{
    return COMMAND_SUMMARY;
}
