#include "engine_postgres/changes.h"

#include "text/key.h"

enum {
    RECORDED_MAX = 16 << 20, /* larger commits are recorded without their updates */
    KEPT_SECONDS = 30,
    /* One in so many small commits trims, and may remove several times as many rows. */
    TRIM_PERIOD = 512,
    TRIM_ROWS = 4 * TRIM_PERIOD,
    SMALL_COMMIT = 4096,
};

/* Unlike those of engine/ops.h, these bytes mean the same on every machine: see docs/formats.md. */
static void add_update(buf_t *updates, const op_t *op)
{
    wire_add_number(updates, op->kind, 1);
    wire_add_field(updates, op->key);
    if (op->kind == OP_SET)
        wire_add_field(updates, op->value.bytes);
}

static bool take_field(bytes_t *updates, bytes_t *field)
{
    int64_t len = updates->len >= 4 ? wire_take_number(updates, 4) : -1;
    if (len < 0 || (size_t)len > updates->len)
        return false;
    *field = bytes_head(*updates, (size_t)len);
    *updates = bytes_after(*updates, (size_t)len);
    return true;
}

bool changes_take(bytes_t *updates, op_t *op)
{
    *op = (op_t){.kind = updates->len > 0 ? (op_kind_t)wire_take_number(updates, 1) : OP_NOTE};
    if (!take_field(updates, &op->key) || op->key.len == 0 || !key_is_valid(op->key))
        return false;
    if (op->kind != OP_SET)
        return op->kind == OP_KILL || op->kind == OP_ZKILL;
    return take_field(updates, &op->value.bytes);
}

void changes_add_record(pipeline_t *pipeline, int64_t token, uint32_t origin, const bytes_t *ops)
{
    pipeline_number(pipeline, token);
    pipeline_number(pipeline, origin);
    if (!ops || ops->len > RECORDED_MAX) {
        pipeline_text(pipeline, NULL);
        return;
    }
    STACK_BUF(updates, 512);
    op_t op;
    for (bytes_t rest = *ops; ops_take(&rest, &op);)
        add_update(&updates, &op);
    pipeline->parameters.failed |= updates.failed;
    pipeline_bytes(pipeline, buf_bytes(&updates));
}

/* Chance decides, so that programs that make one commit each do their share too. */
void changes_trim(const pg_region_t *region, int64_t token, size_t size)
{
    if ((uint64_t)token % TRIM_PERIOD > size / SMALL_COMMIT)
        return;
    AUTO_PIPELINE pipeline_t pipeline = {0};
    pipeline_add(&pipeline, SQL_TRIM, &region->tables);
    pipeline_number(&pipeline, TRIM_ROWS);
    pipeline_number(&pipeline, KEPT_SECONDS);
    /* The commit is made. If this fails, a later one trims the more. */
    waiting_t waiting = {.patience.deadline = clock_monotonic() + 5 * SECOND};
    (void)database_ask(region->database, &pipeline, &waiting);
}
