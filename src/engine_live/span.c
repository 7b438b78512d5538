#include "engine_live/span.h"

#include "text/key.h"

enum { ENTRY_BYTE = 64, STEP_BYTE = 128, DEPTH_MASK = 31 };

typedef enum { BEFORE_NODE, AFTER_VALUE, AFTER_DESCENDANTS } side_t;

typedef struct {
    bytes_t key; /* empty at either end of everything */
    side_t side;
} cut_t;

/* Every end of a range is a key, a key and a zero byte, or a key with its last byte raised to 1. */
static status_t cut_at(bytes_t bound, buf_t *copy, cut_t *cut)
{
    *cut = (cut_t){0};
    if (bound.len < 2)
        return ST_OK;
    TRY(buf_set(copy, bound));
    uint8_t *last = &copy->ptr[bound.len - 1];
    if (*last == 1) {
        cut->side = AFTER_DESCENDANTS;
        *last = 0;
    } else if (last[-1] == 0) {
        cut->side = AFTER_VALUE;
        copy->len--;
    }
    cut->key = buf_bytes(copy);
    return ST_OK;
}

static status_t add_cut(request_t *request, cut_t cut, bool is_upper)
{
    static const char *const inside[2][3] = {{"ou", "u", ""}, {"a", "ao", "aou"}};
    request_add_string(request, inside[is_upper][cut.side]);
    return request_add_node(request, cut.key);
}

static int64_t count_parts(bytes_t key)
{
    int64_t count = 0;
    for (size_t i = 0; i < key.len; i++)
        count += key.ptr[i] == 0;
    return count;
}

/* How many ancestors the two nodes share. */
static int64_t shared_depth(bytes_t a, bytes_t b)
{
    size_t len = 0;
    while (len + 1 < a.len && len + 1 < b.len && a.ptr[len] == b.ptr[len])
        len++;
    return count_parts(bytes_head(a, len));
}

status_t span_add_to_request(request_t *request, const span_t *span, bool skips)
{
    STACK_BUF(lower_key, KEY_BUF_SIZE);
    STACK_BUF(upper_key, KEY_BUF_SIZE);
    cut_t lower;
    cut_t upper;
    TRY(cut_at(span->range.from, &lower_key, &lower));
    TRY(cut_at(span->range.to, &upper_key, &upper));
    request_add_number(request, span->backward ? -1 : 1);
    request_add_number(request,
                       skips ? count_parts(bytes_head(span->range.from, span->parent_len)) : -1);
    request_add_number(request, shared_depth(lower.key, upper.key));
    TRY(add_cut(request, span->backward ? upper : lower, span->backward));
    return add_cut(request, span->backward ? lower : upper, !span->backward);
}

status_t refuse_collation(bytes_t name)
{
    return error_set(ST_UNSUPPORTED, "^%.*s has a collation of its own, which ydbfs cannot follow",
                     BYTES_ARGS(name));
}

/* Where the reading of a reply has come to. */
typedef struct {
    batch_t *batch;
    bytes_t rest;
    buf_t *key;
    size_t parts;
    size_t ends[KEY_SUBSCRIPTS_MAX + 1]; /* of each part of the key */
    bool has_older_nulls;
} walk_t;

static status_t move(walk_t *walk, size_t depth)
{
    bytes_t text;
    TRY(reply_take(&walk->rest, &text));
    if (depth > walk->parts)
        return reply_malformed();
    if (depth == 0) {
        walk->has_older_nulls = false;
        TRY(key_start(walk->key, text));
    } else {
        walk->key->len = walk->ends[depth - 1];
        key_add(walk->key, text);
        if (walk->has_older_nulls && text.len == 0)
            key_collate(walk->key, false);
    }
    walk->ends[depth] = walk->key->len;
    walk->parts = depth + 1;
    return buf_status(walk->key);
}

static status_t add_entry(walk_t *walk, size_t depth)
{
    entry_t entry = {0};
    TRY(move(walk, depth));
    TRY(reply_take(&walk->rest, &entry.value.bytes));
    entry.key = buf_bytes(walk->key);
    return batch_add(walk->batch, &entry, walk->batch->wants_values);
}

/*
 * Such a global can be listed by its name, for which any key beneath it will do. That key never
 * shows, because the settings of a node with subscripts are refused.
 */
static status_t add_opaque_global(walk_t *walk)
{
    const span_t *span = &walk->batch->span;
    if (span->ask != ASK_ANY && (span->ask != ASK_CHILD || span->parent_len > 0))
        return refuse_collation(key_name(buf_bytes(walk->key)));
    key_add(walk->key, BYTES(""));
    TRY(buf_status(walk->key));
    TRY(batch_add(walk->batch, &(entry_t){.key = buf_bytes(walk->key)}, false));
    if (span->ask == ASK_CHILD && !span->backward)
        return batch_skip(walk->batch, bytes_head(buf_bytes(walk->key), walk->ends[0]));
    walk->rest.len = 0;
    return ST_OK;
}

static status_t take_record(walk_t *walk)
{
    uint8_t kind = walk->rest.ptr[0];
    walk->rest = bytes_after(walk->rest, 1);
    if ((kind & ~DEPTH_MASK) == ENTRY_BYTE)
        return add_entry(walk, kind & DEPTH_MASK);
    if ((kind & ~DEPTH_MASK) == STEP_BYTE)
        return move(walk, kind & DEPTH_MASK);
    bytes_t key = buf_bytes(walk->key);
    size_t parent_len = walk->batch->span.parent_len;
    if (kind == '.')
        return batch_end(walk->batch);
    if (kind == '>' && key.len > parent_len)
        return batch_skip(walk->batch, key_child_toward(bytes_head(key, parent_len), key));
    if (kind == '?' && walk->parts == 1)
        return add_opaque_global(walk);
    walk->has_older_nulls = true;
    return kind == '~' ? ST_OK : reply_malformed();
}

status_t span_fetch(reader_t *reader, batch_t *batch)
{
    const span_t *span = &batch->span;
    AUTO_EXCHANGE exchange_t exchange =
        exchange_new("fetch", ONLY_READS, (patience_t){NO_DEADLINE, reader->interrupt});
    request_add_number(&exchange.request, (int64_t)batch->limit);
    request_add_number(&exchange.request, batch->wants_values);
    TRY(span_add_to_request(&exchange.request, span, span->ask == ASK_CHILD && !span->backward));
    TRY(site_exchange(site_of(reader->region), &exchange));

    STACK_BUF(key, KEY_BUF_SIZE);
    walk_t walk = {.batch = batch, .rest = exchange.body, .key = &key};
    while (walk.rest.len > 0)
        TRY(take_record(&walk));
    return ST_OK;
}
