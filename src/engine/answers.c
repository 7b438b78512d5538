#include "engine/answers.h"

#include "text/key.h"
#include "text/zwr.h"

/* This is followed by the range's two ends, the key that was found, and its value. */
typedef struct {
    uint32_t value_len;
    uint16_t from_len, to_len, key_len, parent_len;
    uint8_t ask;
    bool backward;
    bool newline;
} header_t;

void answers_add(buf_t *answers, const span_t *span, const entry_t *entry)
{
    value_t value = span->ask == ASK_VALUE && entry->key.len > 0 ? entry->value : (value_t){0};
    header_t header = {
        .value_len = (uint32_t)value.bytes.len,
        .from_len = (uint16_t)span->range.from.len,
        .to_len = (uint16_t)span->range.to.len,
        .key_len = (uint16_t)entry->key.len,
        .parent_len = (uint16_t)span->parent_len,
        .ask = (uint8_t)span->ask,
        .backward = span->backward,
        .newline = stamp_newline(value.stamp),
    };
    buf_add(answers, bytes_of(&header, sizeof header));
    buf_add(answers, span->range.from);
    buf_add(answers, span->range.to);
    buf_add(answers, entry->key);
    buf_add(answers, value.bytes);
}

static bytes_t take(bytes_t *answers, size_t len)
{
    bytes_t taken = bytes_head(*answers, len);
    *answers = bytes_after(*answers, len);
    return taken;
}

answer_t answers_take(bytes_t *answers)
{
    header_t header;
    memcpy(&header, take(answers, sizeof header).ptr, sizeof header);
    answer_t answer = {
        .span = {.backward = header.backward, .ask = header.ask, .parent_len = header.parent_len}};
    answer.span.range.from = take(answers, header.from_len);
    answer.span.range.to = take(answers, header.to_len);
    answer.entry.key = take(answers, header.key_len);
    answer.entry.value = (value_t){take(answers, header.value_len), header.newline, 0};
    return answer;
}

static bool same_answer(const answer_t *answer, const entry_t *entry)
{
    const entry_t *was = &answer->entry;
    if (was->key.len == 0 || entry->key.len == 0 || answer->span.ask == ASK_ANY)
        return (was->key.len == 0) == (entry->key.len == 0);
    if (answer->span.ask == ASK_CHILD)
        return bytes_starts_with(
            entry->key, key_child_toward(bytes_head(was->key, answer->span.parent_len), was->key));
    return bytes_equal(was->key, entry->key) &&
           (answer->span.ask == ASK_KEY ||
            (bytes_equal(was->value.bytes, entry->value.bytes) &&
             stamp_newline(was->value.stamp) == stamp_newline(entry->value.stamp)));
}

static status_t conflict(const answer_t *answer, const entry_t *entry)
{
    bytes_t was = answer->entry.key;
    bool is_new = was.len == 0 || (entry->key.len > 0 &&
                                   (bytes_compare(entry->key, was) < 0) != answer->span.backward);
    return error_set(ST_RESTART, "conflict: another commit has changed %s",
                     GLOBAL_LABEL(is_new ? entry->key : was));
}

status_t answer_check(const answer_t *answer, const entry_t *entry)
{
    return same_answer(answer, entry) ? ST_OK : conflict(answer, entry);
}
