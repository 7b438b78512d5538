/*
 * random_ops NAME SEED COUNT: works at random on the variable NAME. It writes each step to standard
 * error as a line of M, and its answer to standard output, as peer.m does with that line.
 */
#include "api/libyottadb_fixture.h"

enum { DEPTH_MAX = 3, TEXT_SIZE = 128 };

static const char *const subscripts[] = {"",   "",   "0",   "1", "-1",    "-1.01", ".5",
                                         "10", "01", "1E3", "a", "a\001", "\"",    "\377"};

typedef struct {
    ydb_buffer_t name;
    int count;
    ydb_buffer_t subs[DEPTH_MAX];
} target_t;

static void print_literal(FILE *out, const ydb_buffer_t *text)
{
    ydb_buffer_t *zwr = ROOM(TEXT_SIZE);
    REQUIRE(ydb_str2zwr_s(text, zwr) == YDB_OK);
    fwrite(zwr->buf_addr, 1, zwr->len_used, out);
}

static void print_node(FILE *out, const target_t *node)
{
    fputs(node->name.buf_addr, out);
    for (int i = 0; i < node->count; i++) {
        fputc(i ? ',' : '(', out);
        print_literal(out, &node->subs[i]);
    }
    fputs(node->count ? ")" : "", out);
}

static void announce(const char *before, const target_t *node, const char *after)
{
    fputs(before, stderr);
    print_node(stderr, node);
    fprintf(stderr, "%s\n", after);
}

#define ARGUMENTS(node) &(node)->name, (node)->count, (node)->subs

static int order(const target_t *node, bool forward)
{
    ydb_buffer_t *found = ROOM(TEXT_SIZE);
    announce("write $zwrite($$order($name(", node, forward ? "),1))" : "),-1))");
    int code = (forward ? ydb_subscript_next_s : ydb_subscript_previous_s)(ARGUMENTS(node), found);
    if (code == YDB_OK || code == YDB_ERR_NODEEND)
        print_literal(stdout, found);
    return code;
}

static int query(const target_t *node, bool forward)
{
    target_t found = {
        node->name, DEPTH_MAX, {*ROOM(TEXT_SIZE), *ROOM(TEXT_SIZE), *ROOM(TEXT_SIZE)}};
    announce(forward ? "write $$after($name(" : "write $$before($name(", node, "))");
    int code = (forward ? ydb_node_next_s : ydb_node_previous_s)(ARGUMENTS(node), &found.count,
                                                                 found.subs);
    if (code == YDB_OK)
        print_node(stdout, &found);
    return code;
}

static int look(const target_t *node, bool at_value)
{
    unsigned data = 0;
    ydb_buffer_t *value = ROOM(TEXT_SIZE);
    announce(at_value ? "write " : "write $data(", node, at_value ? "" : ")");
    int code = at_value ? ydb_get_s(ARGUMENTS(node), value) : ydb_data_s(ARGUMENTS(node), &data);
    if (code == YDB_OK && !at_value)
        printf("%u", data);
    fputs(value->buf_addr, stdout);
    return code;
}

static int step(target_t *node, uint64_t *random)
{
    uint64_t choice = random_below(random, 100);
    bool either = random_below(random, 2);
    node->count =
        choice < 8 || random_below(random, 20) ? 1 + (int)random_below(random, DEPTH_MAX) : 0;
    for (int i = 0; i < node->count; i++) {
        const char *subscript = subscripts[random_below(random, COUNT_OF(subscripts))];
        YDB_STRING_TO_BUFFER(subscript, &node->subs[i]);
    }

    if (choice < 15) {
        announce(choice < 8 ? "kill " : "zkill ", node, "");
        return ydb_delete_s(ARGUMENTS(node), choice < 8 ? YDB_DEL_TREE : YDB_DEL_NODE);
    }
    if (choice < 40) {
        announce("set ", node, either ? "=1" : "=2");
        return ydb_set_s(ARGUMENTS(node), either ? B("1") : B("2"));
    }
    if (choice < 55)
        return look(node, either);
    return choice < 78 && node->count ? order(node, either) : query(node, either);
}

int main(int argc, char **argv)
{
    REQUIRE(argc == 4);
    target_t node;
    YDB_STRING_TO_BUFFER(argv[1], &node.name);
    uint64_t random = strtoull(argv[2], NULL, 10);
    setvbuf(stderr, NULL, _IOFBF, BUFSIZ);
    for (long left = strtol(argv[3], NULL, 10); left > 0; left--) {
        int code = step(&node, &random);
        if (code == YDB_ERR_GVUNDEF || code == YDB_ERR_LVUNDEF)
            printf("undefined");
        else if (code != YDB_OK && code != YDB_ERR_NODEEND)
            printf("error %d", -code);
        printf("\n");
    }
    return 0;
}
