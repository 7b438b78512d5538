#include "api/yottadb_fixture.h"

typedef struct {
    path_t path;
    ydb_string_t strings[PATH_PARTS_MAX];
} node_t;

#define NODE(node, text) \
    node_t node;         \
    describe(&(node), text)
#define STRINGS(node)                                                           \
    (node).strings, (node).strings + 1, (node).strings + 2, (node).strings + 3, \
        (node).strings + 4, (node).strings + 5, (node).strings + 6, (node).strings + 7

static _Thread_local char answer[1024];

static void describe(node_t *node, const char *text)
{
    node->path = path_split(text);
    for (int i = 0; i < PATH_PARTS_MAX; i++) {
        char *part = node->path.parts[i];
        node->strings[i] = (ydb_string_t){PATH_PART_SIZE, strlen(part), (unsigned char *)part};
    }
}

static const char *name_of(int code)
{
    ydb_string_t message;
    REQUIRE(ydb_message(&message, code) == YDB_OK);
    const char *name = (char *)message.address + strlen("%YDB-E-");
    snprintf(answer, sizeof answer, "<%.*s>", (int)strcspn(name, ","), name);
    return answer;
}

int put(const char *path, const char *value)
{
    NODE(node, path);
    ydb_string_t string = {strlen(value), strlen(value), (unsigned char *)value};
    return ydb_put_s(&string, node.path.count, STRINGS(node));
}

int put_number(const char *path, long value)
{
    char text[32];
    snprintf(text, sizeof text, "%ld", value);
    return put(path, text);
}

static int get_answer(const char *path)
{
    NODE(node, path);
    ydb_string_t value = {sizeof answer - 1, 0, (unsigned char *)answer};
    int code = ydb_get_s(&value, node.path.count, STRINGS(node));
    answer[code == YDB_OK ? value.used : 0] = '\0';
    return code;
}

const char *get(const char *path)
{
    int code = get_answer(path);
    return code == YDB_OK ? answer : name_of(code);
}

int get_number(const char *path, long *value)
{
    int code = get_answer(path);
    *value = strtol(answer, NULL, 10);
    return code;
}

const char *data(const char *path)
{
    NODE(node, path);
    unsigned value = 0;
    int code = ydb_data_s(&value, node.path.count, STRINGS(node));
    snprintf(answer, sizeof answer, "%u", value);
    return code == YDB_OK ? answer : name_of(code);
}

/* The list of nodes must have just the subscripts that it counts. */
#define REMOVE(function, s, count)                  \
    ((count) == 0   ? function(0, s, NULL)          \
     : (count) == 1 ? function(1, s, (s) + 1, NULL) \
                    : function(count, s, (s) + 1, (s) + 2, NULL))

int kill_tree(const char *path)
{
    NODE(node, path);
    return REMOVE(ydb_kill_s, node.strings, node.path.count);
}

int withdraw(const char *path)
{
    NODE(node, path);
    return REMOVE(ydb_withdraw_s, node.strings, node.path.count);
}

static const char *join(const node_t *node, int code, bool at_end)
{
    if (code != YDB_OK)
        return name_of(code);
    if (at_end)
        return "<end>";
    int len = 0;
    for (int i = 0; i <= node->path.count; i++)
        len += sprintf(answer + len, "%s%.*s", i ? "/" : "", (int)node->strings[i].used,
                       node->path.parts[i]);
    return answer;
}

const char *next(const char *path)
{
    NODE(node, path);
    int before = node.path.count;
    int code = ydb_subscript_next_s(&node.path.count, STRINGS(node));
    return join(&node, code, node.path.count == before - 1);
}

const char *previous(const char *path)
{
    NODE(node, path);
    int before = node.path.count;
    int code = ydb_subscript_previous_s(&node.path.count, STRINGS(node));
    return join(&node, code, node.path.count == before - 1);
}

const char *node_next(const char *path)
{
    NODE(node, path);
    int code = ydb_node_next_s(&node.path.count, STRINGS(node));
    return join(&node, code, node.path.count == 0);
}

const char *node_previous(const char *path)
{
    NODE(node, path);
    int code = ydb_node_previous_s(&node.path.count, STRINGS(node));
    return join(&node, code, node.path.count == 0);
}

const char *walk(const char *(*step)(const char *), const char *path)
{
    static char all[4096];
    size_t len = 0;
    all[0] = '\0';
    while (strcmp(path = step(path), "<end>") != 0) {
        assert_true(len + strlen(path) + 2 < sizeof all);
        len += (size_t)sprintf(all + len, " %s", path);
        if (path[0] == '<')
            break;
    }
    return all;
}

void use_database(const char *gld, const char *commands)
{
    make_database(gld, commands);
    assert_done(put("$zgbldir", gld));
}

int yottadb_enter(void **state)
{
    if (scratch_enter(state) != 0)
        return -1;
    use_database("db.gld", TWO_REGIONS);
    return ydb_kill_s(NULL) || ydb_lct_stdnull(1) || put("$zmaxtptime", "0");
}
