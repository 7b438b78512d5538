/*
 * Tells whether a transaction's answers still hold. The journal's new records are compared with the
 * keys that the questions passed over. Where they meet, the questions concerned are asked again,
 * and only a different answer is a conflict. If the records are gone, all are asked again.
 */
#include "engine_file/reader.h"

/* Asking so few bytes of questions again is cheaper than putting them in an index. */
enum { FEW_ANSWERS = 256 };

typedef struct {
    const ranges_t *passed;
    ranges_t *met; /* where to collect the changes that meet them; NULL to stop at the first */
} search_t;

void validation_forget(reader_t *reader)
{
    answer_index_clear(&store_reader_of(reader)->validation.index);
}

static bool visit_change(void *context, const op_t *op, uint32_t origin)
{
    (void)origin;
    const search_t *search = context;
    STACK_BUF(end, ENGINE_KEY_MAX + 1);
    range_t range;
    if (op_range(op, &end, &range) != ST_OK)
        return false;
    return !ranges_overlap(search->passed, range) ||
           (search->met && ranges_add(search->met, range) == ST_OK);
}

/* Whether it saw every change up to `state`. */
static bool search_changes(store_reader_t *reader, position_t state, ranges_t *met)
{
    search_t search = {&reader->validation.index.passed, met};
    return store_reader_replay(reader, reader->validation.checked, state, visit_change, &search);
}

static status_t stand_until(store_reader_t *reader, position_t state, bool *stand)
{
    validation_t *known = &reader->validation;
    *stand = reader->common.answers.len == 0 || known->checked == state;
    if (!*stand) {
        TRY(answer_index_add_passed(&known->index, &reader->common));
        *stand = search_changes(reader, state, NULL);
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

/* The same answer may now rest on another key, so the answers are written anew. */
static status_t ask_all_again(reader_t *reader)
{
    AUTO_BUF buf_t answers = {0};
    for (bytes_t rest = buf_bytes(&reader->answers); rest.len > 0;) {
        answer_t answer = answers_take(&rest);
        entry_t entry;
        TRY(reader_seek(reader, &answer.span, &entry));
        TRY(answer_check(&answer, &entry));
        answers_add(&answers, &answer.span, &entry);
    }
    TRY(buf_status(&answers));
    buf_t old = reader->answers;
    reader->answers = answers;
    answers = old;
    validation_forget(reader);
    return ST_OK;
}

static status_t ask_again(store_reader_t *reader, position_t state)
{
    ranges_t met = {0};
    bool knows_changes =
        reader->common.answers.len > FEW_ANSWERS && search_changes(reader, state, &met);
    status_t status = knows_changes
                          ? answer_index_ask_again(&reader->validation.index, &reader->common, &met)
                          : ask_all_again(&reader->common);
    omap_clear(&met.map);
    return status;
}

status_t validation_verify(reader_t *common)
{
    if (common->answers.len == 0)
        return ST_OK;
    store_reader_t *reader = store_reader_of(common);
    position_t now = POSITION_NONE;
    bool stand = false;
    TRY(store_reader_now(reader, &now));
    TRY(stand_until(reader, now, &stand));
    if (!stand)
        TRY(ask_again(reader, now));
    reader->validation.checked = now;
    return ST_OK;
}
