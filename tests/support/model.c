#include "support/model.h"

#include <stdio.h>

#include "db/loader.h"
#include "text/key.h"

enum { MODEL_MAX = 4096, LEVELS = 4 };

/* Keys are kept in the collation under test, so that the array's order is the expected one. */
typedef struct {
    uint8_t key[KEY_BUF_SIZE];
    size_t len;
    uint32_t value;
} item_t;

typedef struct {
    item_t *items;
    size_t count;
} model_t;

static uint64_t rng;
static bool standard_nulls;
static model_t models[LEVELS + 1]; /* the committed state, then one for each open transaction */
static unsigned depth;
static model_t *model;

static bytes_t key_at(size_t index)
{
    return bytes_of(model->items[index].key, model->items[index].len);
}

static size_t first_from(bytes_t key)
{
    size_t index = 0;
    while (index < model->count && bytes_compare(key_at(index), key) < 0)
        index++;
    return index;
}

static bytes_t collated(bytes_t key, buf_t *copy)
{
    assert_ok(buf_set(copy, key));
    key_collate(copy, standard_nulls);
    return buf_bytes(copy);
}

static void model_remove(bytes_t key, bool descendants)
{
    size_t from = first_from(key);
    size_t to = from;
    while (to < model->count &&
           (descendants ? bytes_starts_with(key_at(to), key) : bytes_equal(key_at(to), key)))
        to++;
    memmove(&model->items[from], &model->items[to], (model->count - to) * sizeof(item_t));
    model->count -= to - from;
}

static void model_set(bytes_t key, uint32_t value)
{
    model_remove(key, false);
    size_t at = first_from(key);
    assert_true(model->count < MODEL_MAX);
    memmove(&model->items[at + 1], &model->items[at], (model->count++ - at) * sizeof(item_t));
    model->items[at].len = key.len;
    model->items[at].value = value;
    bytes_copy(model->items[at].key, key);
}

/* Few enough subscripts that keys meet, and long ones that end on both sides of LMDB's limit. */
static void random_key(buf_t *key, size_t least_subscripts)
{
    static const char *const names[] = {"a", "ab", "b"};
    static const char *const subscripts[] = {"", "-1", "0", ".5", "7", "12", "x", "xy", "\1"};
    assert_ok(key_start(key, bytes_of_string(names[random_below(&rng, COUNT_OF(names))])));
    for (size_t left = least_subscripts + random_below(&rng, 3); left > 0; left--) {
        uint8_t text[512];
        memset(text, 'L', sizeof text);
        size_t len = 503 + random_below(&rng, 6);
        if (random_below(&rng, 5) == 0 && key->len + len + 2 + 4 * left < KEY_SIZE_MAX)
            key_add(key, bytes_of(text, len));
        else
            key_add(key, bytes_of_string(subscripts[random_below(&rng, COUNT_OF(subscripts))]));
    }
}

/* A value is its number repeated: now and then often enough to leave the read-ahead's bounds. */
static bytes_t value_for(uint32_t number)
{
    static uint32_t words[1500];
    size_t count = number % 50 == 0 ? COUNT_OF(words) : number % 7;
    for (size_t i = 0; i < count; i++)
        words[i] = number;
    return bytes_of(words, count * sizeof words[0]);
}

static void update(scope_t *scope, uint64_t *state, bool really)
{
    uint64_t saved = rng;
    rng = random_next(state);
    STACK_BUF(key, KEY_BUF_SIZE);
    STACK_BUF(copy, KEY_BUF_SIZE);
    uint64_t choice = random_below(&rng, 20);
    random_key(&key, choice == 0 ? random_below(&rng, 8) > 0 : 1);
    uint32_t number = (uint32_t)random_next(&rng);
    if (really && choice < 6)
        assert_ok((choice < 2 ? node_kill : node_zkill)(scope, buf_bytes(&key)));
    else if (really)
        assert_ok(node_set(scope, buf_bytes(&key), value_now(value_for(number))));
    if (choice < 6)
        model_remove(collated(buf_bytes(&key), &copy), choice < 2);
    else
        model_set(collated(buf_bytes(&key), &copy), number);
    rng = saved;
}

static void check_value_and_data(scope_t *scope, bytes_t key, bytes_t ordered)
{
    size_t at = first_from(ordered);
    bool has_value = at < model->count && bytes_equal(key_at(at), ordered);
    size_t next = at + has_value;
    bool has_children = next < model->count && bytes_starts_with(key_at(next), ordered);
    value_t value;
    unsigned data = 0;
    assert_status(node_get(scope, key, &value), has_value ? ST_OK : ST_UNDEFINED);
    if (has_value)
        assert_bytes(value.bytes, value_for(model->items[at].value));
    assert_ok(node_data(scope, key, &data));
    assert_int_equal(data, has_value + 10 * has_children);
}

static void check_found(const buf_t *found, bytes_t expected)
{
    STACK_BUF(copy, KEY_BUF_SIZE);
    assert_ok(buf_set(&copy, expected));
    key_collate(&copy, true);
    assert_bytes(buf_bytes(found), buf_bytes(&copy));
}

static void check_moves(scope_t *scope, bytes_t key, bytes_t ordered, direction_t direction)
{
    bytes_t variable = key_child_toward(BYTES(""), ordered);
    bytes_t parent = key_parent(ordered);
    size_t at = first_from(ordered);
    /* An empty last subscript with no value stands before the first of its level. */
    bool from_top = parent.len > 0 && key_subscript_is_null(ordered, parent.len) &&
                    (at == model->count || !bytes_equal(key_at(at), ordered));
    bytes_t query = {0};
    bytes_t sibling = {0};
    for (size_t step = 0; step < model->count; step++) {
        bytes_t other = key_at(direction == FORWARD ? step : model->count - 1 - step);
        int order = bytes_compare(other, ordered);
        int query_order = from_top ? bytes_compare(other, parent) : order;
        if (query.len == 0 && bytes_starts_with(other, variable) &&
            (direction == FORWARD ? query_order > 0 : query_order < from_top))
            query = other;
        if (direction == FORWARD ? order <= 0 : order >= 0)
            continue;
        if (sibling.len == 0 && other.len > parent.len && bytes_starts_with(other, parent) &&
            !bytes_starts_with(other, ordered))
            sibling = key_child_toward(parent, other);
    }
    STACK_BUF(found, KEY_BUF_SIZE);
    assert_ok(node_query(scope, key, direction, &found));
    check_found(&found, query);
    assert_ok(node_child(scope, key_parent(key), key, direction, &found));
    check_found(&found, sibling);
}

static void check_key(scope_t *scope, bytes_t key)
{
    STACK_BUF(copy, KEY_BUF_SIZE);
    bytes_t ordered = collated(key, &copy);
    check_value_and_data(scope, key, ordered);
    check_moves(scope, key, ordered, FORWARD);
    check_moves(scope, key, ordered, BACKWARD);
}

static status_t check_next(void *context, bytes_t key, value_t value)
{
    size_t *index = context;
    STACK_BUF(copy, KEY_BUF_SIZE);
    assert_true(*index < model->count);
    assert_bytes(collated(key, &copy), key_at(*index));
    assert_bytes(value.bytes, value_for(model->items[(*index)++].value));
    return ST_OK;
}

static void check_everything(scope_t *scope)
{
    size_t index = 0;
    assert_ok(node_walk(scope, BYTES(""), check_next, &index));
    assert_int_equal(index, model->count);

    STACK_BUF(at, KEY_BUF_SIZE);
    STACK_BUF(found, KEY_BUF_SIZE);
    assert_ok(node_last(scope, key_of("b"), &found));
    for (; found.len > 0; index--) {
        assert_true(index > 0);
        check_found(&found, key_at(index - 1));
        assert_ok(buf_set(&at, buf_bytes(&found)));
        assert_ok(node_query(scope, buf_bytes(&at), BACKWARD, &found));
    }
    assert_int_equal(index, first_from(key_of("b")));
}

static void copy_model(model_t *to, const model_t *from)
{
    memcpy(to->items, from->items, from->count * sizeof(item_t));
    to->count = from->count;
}

static void change_depth(scope_t *scope)
{
    if (depth == 0 || (depth < LEVELS && random_below(&rng, 3) == 0)) {
        assert_ok(session_begin(scope->session, scope->db, (txn_options_t){0}));
        copy_model(&models[++depth], model);
    } else if (random_below(&rng, 2) == 0) {
        assert_ok(session_commit(scope->session));
        copy_model(&models[--depth], model);
    } else {
        session_rollback(scope->session);
        depth--;
    }
    model = &models[depth];
}

static uint64_t child_state;

static void update_some(scope_t *scope)
{
    for (int i = 0; i < 20; i++)
        update(scope, &child_state, scope != NULL);
}

void model_load(scope_t *scope)
{
    AUTO(loader_close) loader_t *loader = NULL;
    STACK_BUF(key, KEY_BUF_SIZE);
    STACK_BUF(copy, KEY_BUF_SIZE);
    assert_ok(loader_open(scope->db, &loader));
    for (int i = 0; i < 40; i++) {
        uint32_t number = (uint32_t)random_next(&rng);
        random_key(&key, 0);
        assert_ok(loader_add(loader, buf_bytes(&key), value_for(number)));
        model_set(collated(buf_bytes(&key), &copy), number);
    }
    assert_ok(loader_commit(loader));
}

void model_update_in_child(const char *name)
{
    child_state = random_next(&rng);
    in_child(name, update_some, random_below(&rng, 2));
    update_some(NULL);
}

void model_run(scope_t *scope, bool standard, int steps, model_disturb_t disturb)
{
    rng = test_seed();
    standard_nulls = standard;
    depth = 0;
    model = &models[0];
    for (size_t i = 0; i <= LEVELS; i++)
        models[i] = (model_t){.items = malloc(MODEL_MAX * sizeof(item_t))};
    STACK_BUF(key, KEY_BUF_SIZE);
    for (int step = 0; step < steps || depth > 0; step++) {
        uint64_t choice = random_below(&rng, 400);
        uint64_t state = random_next(&rng);
        random_key(&key, 0);
        if (choice < 200)
            update(scope, &state, true);
        else if (choice < 385 || scope->locals)
            check_key(scope, buf_bytes(&key));
        else if (choice < 389)
            disturb(scope, state, depth > 0);
        else if (choice < (depth > 0 ? 398 : 390))
            change_depth(scope);
        if (choice == 399)
            check_everything(scope);
    }
    check_everything(scope);
    assert_true(model->count > 50);
    for (size_t i = 0; i <= LEVELS; i++)
        free(models[i].items);
}
