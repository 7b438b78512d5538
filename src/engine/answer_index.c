#include "engine/answer_index.h"

/* How a key of `by_found_key` ends, after the found key, a zero, and the two ends of the range. */
typedef struct {
    uint32_t offset; /* 0, unless the same question has had two answers */
    uint16_t found_len, from_len, parent_len;
    uint8_t ask, backward;
} key_end_t;

void answer_index_clear(answer_index_t *index)
{
    if (index->in_passed == 0 && !index->passed.map.root)
        return;
    omap_clear(&index->passed.map);
    omap_clear(&index->by_found_key);
    omap_clear(&index->empty.map);
    index->in_passed = index->indexed = 0;
}

static status_t add_passed(answer_index_t *index, const span_t *span, bytes_t found)
{
    STACK_BUF(end, ENGINE_KEY_MAX + 1);
    range_t passed = span->range;
    if (found.len > 0 && span->backward) {
        passed.from = found;
    } else if (found.len > 0) {
        range_t alone;
        TRY(range_of_key(found, &end, &alone));
        passed.to = alone.to;
    }
    return ranges_add(&index->passed, passed);
}

status_t answer_index_add_passed(answer_index_t *index, const reader_t *reader)
{
    bytes_t answers = buf_bytes(&reader->answers);
    for (bytes_t rest = bytes_after(answers, index->in_passed); rest.len > 0;) {
        answer_t answer = answers_take(&rest);
        TRY(add_passed(index, &answer.span, answer.entry.key));
        index->in_passed = answers.len - rest.len;
    }
    return ST_OK;
}

static answer_t answer_at(const reader_t *reader, bytes_t packed_offset)
{
    uint32_t offset = 0;
    bytes_copy(&offset, packed_offset);
    bytes_t rest = bytes_after(buf_bytes(&reader->answers), offset);
    return answers_take(&rest);
}

static bytes_t found_key_at(omap_cursor_t at)
{
    bytes_t key = omap_key(at);
    key_end_t end;
    memcpy(&end, key.ptr + key.len - sizeof end, sizeof end);
    return bytes_head(key, end.found_len);
}

/* A question that is repeated with the same answer is kept once. */
static status_t add_found(answer_index_t *index, const reader_t *reader, const answer_t *answer,
                          bytes_t found, uint32_t offset)
{
    const span_t *span = &answer->span;
    key_end_t end = {0,
                     (uint16_t)found.len,
                     (uint16_t)span->range.from.len,
                     (uint16_t)span->parent_len,
                     (uint8_t)span->ask,
                     span->backward};
    STACK_BUF(key, 512);
    buf_add(&key, found);
    buf_add_byte(&key, 0);
    buf_add(&key, span->range.from);
    buf_add(&key, span->range.to);
    buf_add(&key, bytes_of(&end, sizeof end));
    TRY(buf_status(&key));
    bytes_t earlier;
    if (omap_get(&index->by_found_key, buf_bytes(&key), &earlier)) {
        answer_t first = answer_at(reader, earlier);
        if (answer_check(&first, &answer->entry) == ST_OK)
            return ST_OK;
        end.offset = offset + 1;
        memcpy(key.ptr + key.len - sizeof end, &end, sizeof end);
    }
    return omap_put(&index->by_found_key, buf_bytes(&key), bytes_of(&offset, sizeof offset));
}

static status_t add_new_answers(answer_index_t *index, const reader_t *reader)
{
    TRY(answer_index_add_passed(index, reader));
    bytes_t answers = buf_bytes(&reader->answers);
    for (bytes_t rest = bytes_after(answers, index->indexed); rest.len > 0;) {
        answer_t answer = answers_take(&rest);
        TRY(answer.entry.key.len == 0
                ? ranges_add(&index->empty, answer.span.range)
                : add_found(index, reader, &answer, answer.entry.key, (uint32_t)index->indexed));
        index->indexed = answers.len - rest.len;
    }
    return ST_OK;
}

static status_t check_still_empty(const answer_index_t *index, reader_t *reader, range_t changed)
{
    for (omap_cursor_t at = ranges_seek(&index->empty, changed.from, false);
         at.leaf && bytes_compare(ranges_at(at).from, changed.to) < 0; omap_next(&at)) {
        answer_t nothing = {.span = {.range = ranges_at(at), .ask = ASK_ANY}};
        entry_t entry;
        TRY(reader_seek(reader, &nothing.span, &entry));
        TRY(answer_check(&nothing, &entry));
    }
    return ST_OK;
}

/* Steps over the entries that have the same found key as the one at `at`, and lists them all. */
static status_t list_group(omap_cursor_t at, bool backward, omap_t *listed)
{
    for (bytes_t found = at.leaf ? found_key_at(at) : BYTES("");
         at.leaf && bytes_equal(found_key_at(at), found);
         (backward ? omap_previous : omap_next)(&at))
        TRY(omap_put(listed, omap_key(at), omap_value(at)));
    return ST_OK;
}

static status_t list_affected(const answer_index_t *index, range_t changed, omap_t *listed)
{
    TRY(list_group(omap_before(&index->by_found_key, changed.from), true, listed));
    omap_cursor_t at = omap_from(&index->by_found_key, changed.from);
    for (; at.leaf && bytes_compare(found_key_at(at), changed.to) < 0; omap_next(&at))
        TRY(omap_put(listed, omap_key(at), omap_value(at)));
    return list_group(at, false, listed);
}

/* The same answer may now rest on another key, and is then filed under that. */
static status_t ask_listed(answer_index_t *index, reader_t *reader, const omap_t *listed)
{
    for (omap_cursor_t at = omap_from(listed, BYTES("")); at.leaf; omap_next(&at)) {
        answer_t answer = answer_at(reader, omap_value(at));
        entry_t entry;
        TRY(reader_seek(reader, &answer.span, &entry));
        TRY(answer_check(&answer, &entry));
        if (bytes_equal(entry.key, found_key_at(at)))
            continue;
        uint32_t offset = 0;
        bytes_copy(&offset, omap_value(at));
        TRY(add_passed(index, &answer.span, entry.key));
        TRY(add_found(index, reader, &answer, entry.key, offset));
        omap_remove(&index->by_found_key, omap_key(at));
    }
    return ST_OK;
}

status_t answer_index_ask_again(answer_index_t *index, reader_t *reader, const ranges_t *changed)
{
    TRY(add_new_answers(index, reader));
    __attribute__((cleanup(omap_clear))) omap_t listed = {0};
    for (omap_cursor_t at = omap_from(&changed->map, BYTES("")); at.leaf; omap_next(&at)) {
        TRY(check_still_empty(index, reader, ranges_at(at)));
        TRY(list_affected(index, ranges_at(at), &listed));
    }
    return ask_listed(index, reader, &listed);
}
