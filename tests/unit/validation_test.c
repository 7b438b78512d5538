/* A long transaction beside other writers: it fails exactly when it must, and at a linear cost. */
#include <stdio.h>

#include "engine/engine.h"
#include "support/conflicts.h"
#include "text/key.h"

enum { READS_MAX = 60, ROUNDS = 150, WALKED = 3000 };

static scope_t mine;
static scope_t theirs;
static uint64_t rng;

static int open_two_sessions(void **state)
{
    if (scratch_enter(state) != 0)
        return -1;
    make_database("t", "");
    mine = open_scope("t");
    theirs = open_scope("t");
    return 0;
}

static int close_sessions(void **state)
{
    close_scope(&mine);
    close_scope(&theirs);
    return scratch_leave(state);
}

/* An action of support/conflicts.h. */
typedef struct {
    char text[32];
} action_t;

static action_t random_action(const char *letters)
{
    action_t action;
    int len = sprintf(action.text, "%c a(%d", letters[random_below(&rng, strlen(letters))],
                      (int)random_below(&rng, 12));
    for (uint64_t more = random_below(&rng, 5); more > 0; more /= 3)
        len += sprintf(action.text + len, ",%d", (int)random_below(&rng, 4));
    sprintf(action.text + len, ")");
    return action;
}

static void add_result(const scope_t *scope, const action_t *read, buf_t *results)
{
    STACK_BUF(found, KEY_BUF_SIZE);
    unsigned data = 0;
    bytes_t key = key_of(read->text + 2);
    char letter = read->text[0];
    const char *value = letter == 'G' ? value_of(scope, read->text + 2) : NULL;
    if (letter == 'D')
        assert_ok(node_data(scope, key, &data));
    else if (letter == 'O' || letter == 'P')
        assert_ok(node_order(scope, key, letter == 'O' ? FORWARD : BACKWARD, &found));
    else if (letter != 'G')
        assert_ok(node_query(scope, key, letter == 'Q' ? FORWARD : BACKWARD, &found));
    buf_printf(results, "|%u %s ", data, value ? value : "-");
    buf_add(results, buf_bytes(&found));
}

/* Makes a few random writes, mostly ones that alter no result. Returns whether they did alter one.
 */
static bool write_beside(const action_t *reads, size_t count, bytes_t results)
{
    AUTO_BUF buf_t now = {0};
    assert_ok(session_begin(theirs.session, NULL, (txn_options_t){0}));
    for (uint64_t left = 1 + random_below(&rng, 3); left > 0; left--)
        act(&theirs, random_action("SssZZK").text);
    for (size_t i = 0; i < count; i++)
        add_result(&theirs, &reads[i], &now);
    bool alters = !bytes_equal(buf_bytes(&now), results);
    if (alters && random_below(&rng, 60) > 0) {
        session_rollback(theirs.session);
        return false;
    }
    assert_ok(session_commit(theirs.session));
    return alters;
}

static void a_transaction_fails_exactly_when_a_result_has_changed(void **state)
{
    (void)state;
    rng = test_seed();
    unsigned failures = 0;
    for (int round = 0; round < ROUNDS; round++) {
        action_t reads[READS_MAX];
        AUTO_BUF buf_t results = {0};
        bool has_changed = false;
        assert_ok(session_begin(mine.session, NULL, (txn_options_t){0}));
        for (size_t count = 0; count < READS_MAX && !has_changed; count++) {
            reads[count] = random_action("GDDOOPPQR");
            add_result(&mine, &reads[count], &results);
            for (int writes = 0; writes < 3 && !has_changed; writes++)
                has_changed = write_beside(reads, count + 1, buf_bytes(&results));
            assert_status(session_validate(mine.session), has_changed ? ST_RESTART : ST_OK);
        }
        failures += has_changed;
        session_rollback(mine.session);
    }
    assert_in_range(failures, ROUNDS / 10, ROUNDS - ROUNDS / 10);
}

static const engine_t *real_engine;
static size_t seeks;

static status_t count_seek(reader_t *reader, const span_t *span, entry_t *entry)
{
    seeks++;
    return real_engine->seek(reader, span, entry);
}

/* Each step overwrites a node that the walk has passed, and gives another a new first child. */
static void a_walk_beside_harmless_writes_asks_few_questions_again(void **state)
{
    (void)state;
    char reference[32];
    for (int i = 0; i < WALKED; i++) {
        sprintf(reference, "a(%d,0)", i);
        set_node(&theirs, reference, "old");
    }
    region_t *region = region_of(&mine, "a");
    real_engine = region->engine;
    engine_t counting = *real_engine;
    counting.seek = count_seek;
    region->engine = &counting;

    STACK_BUF(at, KEY_BUF_SIZE);
    STACK_BUF(next, KEY_BUF_SIZE);
    assert_ok(session_begin(mine.session, NULL, (txn_options_t){0}));
    for (int i = 0; i < WALKED; i++) {
        assert_ok(node_child(&mine, key_of("a"), buf_bytes(&at), FORWARD, &next));
        assert_ok(buf_set(&at, buf_bytes(&next)));
        sprintf(reference, "a(%d,0)", i / 2);
        set_node(&theirs, reference, "new");
        sprintf(reference, "a(%d,%d)", i / 3, -i);
        set_node(&theirs, reference, "new");
    }
    set_node(&mine, "b", "walked");
    assert_ok(session_commit(mine.session));
    region->engine = real_engine;
    assert_in_range(seeks, WALKED, 20 * WALKED);
}

#define validation_test(function) \
    cmocka_unit_test_setup_teardown(function, open_two_sessions, close_sessions)

int main(void)
{
    const struct CMUnitTest tests[] = {
        validation_test(a_transaction_fails_exactly_when_a_result_has_changed),
        validation_test(a_walk_beside_harmless_writes_asks_few_questions_again),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
