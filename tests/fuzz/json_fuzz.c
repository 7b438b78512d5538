/* A JSON document, in pieces of any size. The nodes that it makes must come back from their JSON.
 */
#include "fuzz.h"

#include "db/json_tree.h"
#include "text/json.h"

#define ROOT BYTES("x\0")

static status_t set_node(void *context, bytes_t key, bytes_t value)
{
    REQUIRE(key_is_valid(key));
    return node_set(context, key, value_now(value));
}

static status_t list_node(void *context, bytes_t key, value_t value)
{
    zwr_add_reference(context, key, ZWR_M);
    zwr_add_string(context, value.bytes, ZWR_M);
    return ST_OK;
}

/* Reads `text` into locals. Appends a list of their nodes, and their JSON. */
static bool translate(bytes_t text, size_t piece_size, buf_t *nodes, buf_t *json)
{
    AUTO(locals_close) locals_t *locals = NULL;
    REQUIRE(locals_open(&locals) == ST_OK);
    scope_t scope = {.locals = locals};
    AUTO(json_reader_close) json_reader_t *reader = NULL;
    REQUIRE(json_reader_open(ROOT, set_node, &scope, &reader) == ST_OK);
    bool is_sound = true;
    for (size_t len; is_sound && text.len; text = bytes_after(text, len)) {
        len = text.len < piece_size ? text.len : piece_size;
        is_sound = accepted(json_read(reader, bytes_head(text, len)));
    }
    is_sound = is_sound && accepted(json_read_end(reader));
    AUTO_JSON_TREE json_tree_t tree = {.scope = &scope, .root_len = ROOT.len, .out = json};
    REQUIRE(node_walk(&scope, ROOT, list_node, nodes) == ST_OK);
    REQUIRE(node_walk(&scope, ROOT, json_tree_add, &tree) == ST_OK);
    REQUIRE(json_tree_finish(&tree) == ST_OK);
    return is_sound;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    AUTO_BUF buf_t nodes = {0};
    AUTO_BUF buf_t json = {0};
    AUTO_BUF buf_t nodes_again = {0};
    AUTO_BUF buf_t json_again = {0};
    translate(bytes_of(data, size), 1 + size % 50, &nodes, &json);
    REQUIRE(translate(buf_bytes(&json), SIZE_MAX, &nodes_again, &json_again));
    REQUIRE(same_contents(&nodes, &nodes_again) && same_contents(&json, &json_again));
    return 0;
}
