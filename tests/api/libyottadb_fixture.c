#include "api/libyottadb_fixture.h"

ydb_buffer_t *node_buffers(node_t *node, const char *path)
{
    node->path = path_split(path);
    for (int i = 0; i < PATH_PARTS_MAX; i++)
        node->buffers[i] =
            (ydb_buffer_t){PATH_PART_SIZE, strlen(node->path.parts[i]), node->path.parts[i]};
    return node->buffers;
}

int set(const char *path, const char *value)
{
    ydb_buffer_t buffer;
    YDB_STRING_TO_BUFFER(value, &buffer);
    return ydb_set_s(AT(path), &buffer);
}

const char *get(const char *path)
{
    static _Thread_local char answer[YDB_MAX_ERRORMSG + 1];
    ydb_buffer_t value = {YDB_MAX_ERRORMSG, 0, answer};
    int code = ydb_get_s(AT(path), &value);
    if (code != YDB_OK)
        return code == YDB_ERR_GVUNDEF || code == YDB_ERR_LVUNDEF ? "<undefined>" : "<error>";
    answer[value.len_used] = '\0';
    return answer;
}

int libyottadb_enter(void **state)
{
    if (scratch_enter(state) != 0)
        return -1;
    make_database("db.gld", TWO_REGIONS);
    return set("$zgbldir", "db.gld") || ydb_delete_excl_s(0, NULL) || ydb_lock_s(0, 0);
}
