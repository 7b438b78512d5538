#include "support/conflicts.h"

#include "text/key.h"

void act(const scope_t *scope, const char *action)
{
    STACK_BUF(found, KEY_BUF_SIZE);
    unsigned data = 0;
    bytes_t key = key_of(action + 2);
    if (action[0] == 'G')
        value_of(scope, action + 2);
    else if (action[0] == 'D')
        assert_ok(node_data(scope, key, &data));
    else if (action[0] == 'O' || action[0] == 'P')
        assert_ok(node_order(scope, key, action[0] == 'O' ? FORWARD : BACKWARD, &found));
    else if (action[0] == 'Q')
        assert_ok(node_query(scope, key, FORWARD, &found));
    else if (action[0] == 'S' || action[0] == 's')
        set_node(scope, action + 2, action[0] == 'S' ? "new" : "old");
    else
        assert_ok((action[0] == 'K' ? node_kill : node_zkill)(scope, key));
}

void assert_only_changed_answers_conflict(const scope_t *mine, const scope_t *theirs,
                                          void (*before_commit)(void))
{
    static const struct {
        const char *first, *second, *other;
        status_t outcome;
    } cases[] = {
        {"G a(1)", NULL, "S a(1)", ST_RESTART},
        {"G a(1)", NULL, "s a(1)", ST_OK},
        {"G a(1)", NULL, "S a(1,1)", ST_OK},
        {"G a(1)", NULL, "K a", ST_RESTART},
        {"G a(2)", NULL, "S a(2)", ST_RESTART},
        {"G a(2)", NULL, "K a(2)", ST_OK},
        {"G b", NULL, "S b", ST_RESTART},
        {"D a", NULL, "S a(0)", ST_OK},
        {"D a", NULL, "K a(1)", ST_OK},
        {"D a", NULL, "S a", ST_RESTART},
        {"D a(1)", NULL, "S a(1)", ST_OK},
        {"D a(1)", NULL, "S a(1,1)", ST_RESTART},
        {"O a(1)", NULL, "S a(3)", ST_RESTART},
        {"O a(1)", NULL, "S a(5,0)", ST_OK},
        {"O a(1)", NULL, "Z a(5,1)", ST_OK},
        {"O a(1)", NULL, "K a(5)", ST_RESTART},
        {"O a(1)", NULL, "S a(6)", ST_OK},
        {"O a(5)", NULL, "S a(6)", ST_RESTART},
        {"O a", NULL, "S b", ST_RESTART},
        {"P a(9)", NULL, "S a(5,9)", ST_OK},
        {"P a(9)", NULL, "S a(7)", ST_RESTART},
        {"Q a(1)", NULL, "S a(5,0)", ST_RESTART},
        {"Q a(1)", NULL, "S a(5,1)", ST_OK},
        {"S a(1)", "G a(1)", "K a", ST_OK},
        {"K a", "D a", "S a(3)", ST_OK},
        {"S a(3,5)", "O a(1)", "S a(3,1)", ST_OK},
        {"S a(3)", "O a(1)", "S a(2)", ST_RESTART},
        {"K a(5)", "O a(1)", "S a(6)", ST_RESTART},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        static const char *const setup[] = {"K a", "K b", "s a(1)", "s a(5,1)", "s a(5,2)"};
        for (size_t step = 0; step < COUNT_OF(setup); step++)
            act(theirs, setup[step]);
        assert_ok(session_begin(mine->session, mine->db, (txn_options_t){0}));
        act(mine, cases[i].first);
        if (cases[i].second)
            act(mine, cases[i].second);
        act(mine, "S c");
        act(theirs, cases[i].other);
        if (before_commit)
            before_commit();
        if (session_commit(mine->session) != cases[i].outcome)
            fail_msg("%s against %s, case %zu", cases[i].first, cases[i].other, i);
    }
}
