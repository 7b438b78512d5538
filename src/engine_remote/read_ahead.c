#include "engine_remote/read_ahead.h"

#include "base/signals.h"
#include "text/key.h"
#include "text/zwr.h"

/* Two entries tell whether a node has a value and whether it has children. */
enum { FEWEST = 2, FIRST_GUESS = 32, MOST = 2048, SIZE_KEPT = 4 << 20, ENTRY_OVERHEAD = 64 };

/* In the map, this is followed by the value's bytes. */
typedef struct {
    value_t value;
    bool has_value;
} cached_t;

static void empty(read_ahead_t *cache, size_t kept)
{
    DEFER_SIGNALS;
    omap_clear(&cache->entries);
    omap_clear(&cache->known.map);
    arena_reset(&cache->arena, kept);
    cache->size = 0;
    cache->fetches = 0;
}

void read_ahead_free(read_ahead_t *cache)
{
    empty(cache, 0);
    buf_free(&cache->last_node);
}

/* Notes what has been fetched in full, and starts a new range where that one ends. */
static status_t note_fetched_range(batch_t *batch)
{
    bytes_t start = buf_bytes(&batch->start);
    bytes_t reached = buf_bytes(&batch->reached);
    range_t range = batch->span.backward ? (range_t){reached, start} : (range_t){start, reached};
    if (!range_is_empty(range))
        TRY(ranges_add(&batch->cache->known, range));
    batch->cache->size += start.len + reached.len + ENTRY_OVERHEAD;
    return buf_set(&batch->start, reached);
}

status_t batch_add(batch_t *batch, const entry_t *entry, bool has_value)
{
    bool backward = batch->span.backward;
    if ((bytes_compare(entry->key, buf_bytes(&batch->reached)) < 0) != backward ||
        !span_reaches(&batch->span, entry->key))
        return error_set(ST_DAMAGED, "the database gave %s out of order", GLOBAL_LABEL(entry->key));
    STACK_BUF(packed, 512);
    buf_add(&packed, bytes_of(&(cached_t){entry->value, has_value}, sizeof(cached_t)));
    if (has_value)
        buf_add(&packed, entry->value.bytes);
    TRY(buf_status(&packed));
    read_ahead_t *cache = batch->cache;
    cache->entries.arena = &cache->arena;
    TRY(omap_put(&cache->entries, entry->key, buf_bytes(&packed)));
    cache->size += entry->key.len + packed.len + ENTRY_OVERHEAD;
    cache->last_fetched++;
    batch->has_answered = true;
    range_t passed;
    return backward ? buf_set(&batch->reached, entry->key)
                    : range_of_key(entry->key, &batch->reached, &passed);
}

status_t batch_skip(batch_t *batch, bytes_t prefix)
{
    TRY(note_fetched_range(batch));
    range_t skipped;
    TRY(range_of_prefix(prefix, &batch->reached, &skipped));
    return buf_set(&batch->start, skipped.to);
}

status_t batch_end(batch_t *batch)
{
    batch->has_answered = true;
    return buf_set(&batch->reached,
                   batch->span.backward ? batch->span.range.from : batch->span.range.to);
}

/* Judges by how much of the last fetch was used. */
static size_t next_limit(const read_ahead_t *cache, const reader_t *reader, const span_t *span)
{
    if (range_is_one_key(span->range))
        return 1;
    if (!reader->may_reuse || span->ask == ASK_ANY)
        return FEWEST;
    size_t limit =
        cache->uses * 4 >= cache->last_fetched ? cache->last_fetched * 4 : cache->last_fetched / 4;
    return limit < FIRST_GUESS ? FIRST_GUESS : limit > MOST ? MOST : limit;
}

static status_t run_fetch(batch_t *batch, reader_t *reader, fetch_t fetch)
{
    DEFER_CANCEL;
    TRY(buf_set(&batch->start, span_start(&batch->span)));
    TRY(buf_set(&batch->reached, span_start(&batch->span)));
    TRY(fetch(reader, batch));
    if (!batch->has_answered)
        return error_set(ST_IO, "%s gave no answer", reader->region->name);
    return note_fetched_range(batch);
}

static status_t fetch_span(read_ahead_t *cache, reader_t *reader, fetch_t fetch, span_t span)
{
    if (reader->may_not_ask)
        return ST_INTERRUPTED;
    batch_t batch = {.span = span, .limit = next_limit(cache, reader, &span), .cache = cache};
    batch.wants_values = span.ask == ASK_VALUE || batch.limit > FEWEST;
    /* A question about one node says nothing of how the scan around it goes. */
    size_t last_fetched = cache->last_fetched;
    cache->last_fetched = 0;
    status_t status = run_fetch(&batch, reader, fetch);
    if (batch.limit <= FEWEST)
        cache->last_fetched = last_fetched;
    else
        cache->uses = 0;
    cache->fetches++;
    reader->version++;
    buf_free(&batch.start);
    buf_free(&batch.reached);
    if (status != ST_OK)
        empty(cache, SIZE_KEPT);
    return status;
}

/* Cuts `span` down to its first stretch that is all known, or all unknown, and says which. */
static bool first_stretch(const read_ahead_t *cache, span_t *span)
{
    omap_cursor_t next = ranges_seek(&cache->known, span_start(span), span->backward);
    if (!next.leaf)
        return false;
    range_t known = ranges_at(next);
    bool is_known = span->backward ? bytes_compare(known.to, span->range.to) >= 0
                                   : bytes_compare(known.from, span->range.from) <= 0;
    bytes_t end = is_known == span->backward ? known.from : known.to;
    if (span_reaches(span, end))
        *(span->backward ? &span->range.from : &span->range.to) = end;
    return is_known;
}

static bool take_entry(omap_cursor_t found, entry_t *entry)
{
    cached_t cached;
    memcpy(&cached, omap_value(found).ptr, sizeof cached);
    *entry = (entry_t){omap_key(found), cached.value};
    entry->value.bytes = bytes_after(omap_value(found), sizeof cached);
    return cached.has_value;
}

/* For an entry that came without its value. The node may be gone by now. */
static status_t fetch_value(read_ahead_t *cache, reader_t *reader, fetch_t fetch, bytes_t key)
{
    if (reader->may_not_ask)
        return ST_INTERRUPTED;
    STACK_BUF(end, ENGINE_KEY_MAX + 1);
    span_t span = {.ask = ASK_VALUE};
    TRY(range_of_key(key, &end, &span.range));
    span.range.from = bytes_head(span.range.to, key.len);
    omap_remove(&cache->entries, span.range.from);
    return fetch_span(cache, reader, fetch, span);
}

/* The node whose value, or whether it has children, the span asks for. Empty for any other span. */
static bytes_t node_asked_for(const span_t *span)
{
    bytes_t from = span->range.from;
    if (range_is_one_key(span->range))
        return from;
    bool is_past_node = from.len > 2 && from.ptr[from.len - 1] == 0 && from.ptr[from.len - 2] == 0;
    return span->ask == ASK_ANY && is_past_node ? bytes_head(from, from.len - 1) : BYTES("");
}

/*
 * Whoever asks for single nodes of one global in ascending order, as `grep -r` does, soon gets the
 * nodes that follow too.
 */
static status_t fetch_unknown(read_ahead_t *cache, reader_t *reader, fetch_t fetch, span_t span)
{
    enum { ASCENTS_ALONE = 3 };
    bytes_t node = node_asked_for(&span);
    bytes_t last = buf_bytes(&cache->last_node);
    if (!reader->may_reuse || reader->may_not_ask || node.len == 0 || bytes_equal(node, last))
        return fetch_span(cache, reader, fetch, span);
    bytes_t global = key_child_toward(BYTES(""), node);
    bool ascends = bytes_starts_with(last, global) && bytes_compare(node, last) > 0;
    cache->ascents = ascends ? cache->ascents + 1 : 0;
    TRY(buf_set(&cache->last_node, node));
    if (cache->ascents < ASCENTS_ALONE)
        return fetch_span(cache, reader, fetch, span);

    STACK_BUF(end, ENGINE_KEY_MAX + 1);
    span_t rest = {.ask = ASK_VALUE};
    TRY(range_of_prefix(global, &end, &rest.range));
    rest.range.from = node;
    status_t status = fetch_span(cache, reader, fetch, rest);
    if (status == ST_OK || status == ST_INTERRUPTED || status == ST_UNREACHABLE)
        return status;
    /* A fault in a later node is not this node's. */
    return fetch_span(cache, reader, fetch, span);
}

/* Sets one end of a range to a copy of `bound`, because a fetch changes the cache's own bytes. */
static status_t move_end(bytes_t *end, bytes_t bound, buf_t *copy)
{
    if (bound.ptr != copy->ptr)
        TRY(buf_set(copy, bound));
    *end = buf_bytes(copy);
    return ST_OK;
}

static status_t find(read_ahead_t *cache, reader_t *reader, fetch_t fetch, span_t rest,
                     entry_t *entry)
{
    STACK_BUF(start_copy, ENGINE_KEY_MAX + 2);
    STACK_BUF(end_copy, ENGINE_KEY_MAX + 2);
    bytes_t *start = rest.backward ? &rest.range.to : &rest.range.from;
    while (!range_is_empty(rest.range)) {
        span_t stretch = rest;
        bytes_t *end = rest.backward ? &stretch.range.from : &stretch.range.to;
        if (!first_stretch(cache, &stretch)) {
            TRY(move_end(end, *end, &end_copy));
            TRY(fetch_unknown(cache, reader, fetch, stretch));
            continue;
        }
        omap_cursor_t found = span_seek_map(&stretch, &cache->entries);
        if (!found.leaf)
            TRY(move_end(start, *end, &start_copy));
        else if (take_entry(found, entry) || rest.ask != ASK_VALUE)
            return ST_OK;
        else
            TRY(fetch_value(cache, reader, fetch, entry->key));
    }
    *entry = (entry_t){0};
    return ST_OK;
}

status_t read_ahead_seek(read_ahead_t *cache, reader_t *reader, fetch_t fetch, const span_t *span,
                         entry_t *entry)
{
    if (!reader->may_reuse) {
        cache->last_fetched = 0;
        cache->ascents = 0;
    }
    if (!reader->may_reuse || (cache->size > SIZE_KEPT && !reader->may_not_ask))
        empty(cache, SIZE_KEPT);
    TRY(find(cache, reader, fetch, *span, entry));
    cache->uses++;
    /* What several fetches brought is of no one state. */
    reader->version += cache->fetches > 1;
    return ST_OK;
}
