/* A list of patterns. A walk must visit exactly the nodes that they cover, in either collation. */
#include "fuzz.h"

#include "db/selection.h"

typedef struct {
    const selection_t *filter; /* or NULL */
    buf_t *keys;
} listing_t;

static status_t list_node(void *context, bytes_t key, value_t value)
{
    (void)value;
    const listing_t *listing = context;
    if (!listing->filter || selection_covers(listing->filter, key))
        zwr_add_reference(listing->keys, key, ZWR_M);
    return ST_OK;
}

/* Each of the names A, AB and B, with up to two subscripts, less a few. */
static void fill(const scope_t *scope)
{
    static const char *const names[] = {"A", "AB", "B"};
    static const char *const subscripts[] = {NULL, "", "-1", "0", "2", "10", "a", "b"};
    const size_t count = COUNT_OF(subscripts);
    STACK_BUF(key, KEY_BUF_SIZE);
    for (size_t i = 0; i < COUNT_OF(names) * count * count; i += 1 + (i % 7 == 0)) {
        REQUIRE(key_start(&key, bytes_of_string(names[i / count / count])) == ST_OK);
        for (size_t place = count; place && subscripts[i / place % count]; place /= count)
            key_add(&key, bytes_of_string(subscripts[i / place % count]));
        REQUIRE(node_set(scope, buf_bytes(&key), value_now(BYTES(""))) == ST_OK);
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    AUTO_SELECTION selection_t selection = {0};
    if (!accepted(selection_add_list(&selection, bytes_of(data, size), ZWR_M)))
        return 0;
    for (int standard = 0; standard < 2; standard++) {
        AUTO(locals_close) locals_t *locals = NULL;
        REQUIRE(locals_open(&locals) == ST_OK &&
                locals_set_standard_nulls(locals, standard) == ST_OK);
        scope_t scope = {.locals = locals};
        fill(&scope);
        AUTO_BUF buf_t walked = {0};
        AUTO_BUF buf_t filtered = {0};
        REQUIRE(node_walk(&scope, BYTES(""), list_node, &(listing_t){&selection, &filtered}) ==
                ST_OK);
        if (accepted(selection_walk(&selection, &scope, list_node, &(listing_t){NULL, &walked})))
            REQUIRE(same_contents(&walked, &filtered));
    }
    return 0;
}
