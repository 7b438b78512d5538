/*
 * Tells whether a transaction's answers still hold. The journal's new records are compared with the
 * keys that the questions passed over. If they meet, or a checkpoint has erased the records, the
 * questions are asked again, and only a different answer is a conflict.
 */
#include "engine_file/reader.h"

static void drop_footprint(validation_t *validation)
{
    omap_clear(&validation->footprint.map);
    validation->in_footprint = 0;
}

void validation_forget(reader_t *reader)
{
    drop_footprint(&store_reader_of(reader)->validation);
}

/* The part of its span that a search passed over, up to and with what it found. */
static status_t add_footprint(ranges_t *footprint, const answer_t *answer)
{
    STACK_BUF(end, ENGINE_KEY_MAX + 1);
    range_t passed = answer->span.range;
    if (answer->entry.key.len > 0) {
        range_t found;
        TRY(range_of_key(answer->entry.key, &end, &found));
        if (answer->span.backward)
            passed.from = found.from;
        else
            passed.to = found.to;
    }
    return ranges_add(footprint, passed);
}

static bool keeps_out(void *footprint, const op_t *op, uint32_t origin)
{
    (void)origin;
    STACK_BUF(end, ENGINE_KEY_MAX + 1);
    range_t range;
    return op_range(op, &end, &range) == ST_OK && !ranges_overlap(footprint, range);
}

static status_t stand_until(store_reader_t *reader, position_t state, bool *stand)
{
    validation_t *known = &reader->validation;
    bytes_t answers = buf_bytes(&reader->common.answers);
    *stand = answers.len == 0 || known->checked == state;
    if (!*stand) {
        for (bytes_t rest = bytes_after(answers, known->in_footprint); rest.len > 0;) {
            answer_t answer = answers_take(&rest);
            TRY(add_footprint(&known->footprint, &answer));
            known->in_footprint = answers.len - rest.len;
        }
        *stand = journal_replay(&reader->store->journal, known->checked, state, keeps_out,
                                &known->footprint);
    }
    if (*stand)
        known->checked = state;
    return ST_OK;
}

/* Catches up first, or the commits that the new answer has already seen would count against it. */
status_t validation_before_answer(reader_t *reader)
{
    bool stand = false;
    return stand_until(store_reader_of(reader), reader->version, &stand);
}

status_t validation_answers_stand(reader_t *reader, bool *stand)
{
    position_t now = store_reader_of(reader)->validation.checked;
    if (reader->answers.len > 0)
        TRY(store_reader_now(store_reader_of(reader), &now));
    return stand_until(store_reader_of(reader), now, stand);
}

status_t validation_verify(reader_t *reader)
{
    bool stand = false;
    TRY(validation_answers_stand(reader, &stand));
    if (stand)
        return ST_OK;
    /* The same answer may now rest on another key, so the answers are written anew. */
    AUTO_BUF buf_t answers = {0};
    for (bytes_t rest = buf_bytes(&reader->answers); rest.len > 0;) {
        answer_t answer = answers_take(&rest);
        entry_t entry;
        TRY(store_reader_seek(reader, &answer.span, &entry));
        TRY(answer_check(&answer, &entry));
        answers_add(&answers, &answer.span, &entry);
    }
    TRY(buf_status(&answers));
    buf_t old = reader->answers;
    reader->answers = answers;
    answers = old;
    validation_forget(reader);
    store_reader_of(reader)->validation.checked = reader->version;
    return ST_OK;
}
