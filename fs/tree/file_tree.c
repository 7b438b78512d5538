/* A tree's life, and its reads. */
#include "tree/file_tree.h"

static status_t open_sessions(file_tree_t *tree, session_t *transaction)
{
    if (transaction) {
        tree->reader.session = tree->writer.session = transaction;
        tree->seed = (uint64_t)clock_monotonic() << 8;
        return ST_OK;
    }
    TRY(session_open(&tree->reader.session));
    TRY(session_open(&tree->writer.session));
    session_set_origin(tree->writer.session, tree->mount->origin);
    return ST_OK;
}

status_t file_tree_open(mount_t *mount, session_t *transaction, file_tree_t **tree)
{
    file_tree_t *made = malloc(sizeof *made);
    if (!made) {
        session_close_auto(&transaction);
        return error_no_memory();
    }
    *made = (file_tree_t){
        .mount = mount,
        .lock = PTHREAD_MUTEX_INITIALIZER,
        .changed = PTHREAD_COND_INITIALIZER,
        .reader.db = mount->db,
        .writer.db = mount->db,
        .born = transaction ? mount->tree->born : clock_read(CLOCK_REALTIME),
    };
    status_t status = open_sessions(made, transaction);
    if (status != ST_OK)
        file_tree_close(TAKE(made));
    *tree = made;
    return status;
}

void file_tree_close(file_tree_t *tree)
{
    if (tree->writer.session && tree->writer.session != tree->reader.session)
        session_close(tree->writer.session);
    session_close_auto(&tree->reader.session);
    omap_clear(&tree->view.inherited);
    free(tree->view.failure_words);
    free(tree);
}

status_t file_tree_check(const file_tree_t *tree)
{
    return tree->reader.session ? ST_OK : error_set(ST_NO_FILE, "it has already ended");
}

status_t scope_get(const scope_t *scope, bytes_t key, value_t *value, bool *found)
{
    status_t status = node_get(scope, key, value);
    *found = status == ST_OK;
    if (!*found)
        *value = (value_t){0};
    return status == ST_UNDEFINED ? ST_OK : status;
}

status_t file_tree_get(file_tree_t *tree, bytes_t key, value_t *value, bool *found)
{
    TRY(file_tree_check(tree));
    return scope_get(&tree->reader, key, value, found);
}

status_t file_tree_has_value(file_tree_t *tree, bytes_t key, bool *has)
{
    TRY(file_tree_check(tree));
    return node_has_value(&tree->reader, key, has);
}

status_t file_tree_has_children(file_tree_t *tree, bytes_t key, bool *has)
{
    TRY(file_tree_check(tree));
    return node_has_children(&tree->reader, key, has);
}
