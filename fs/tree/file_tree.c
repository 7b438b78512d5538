/* A tree's life, and its sessions. */
#include "tree/file_tree.h"

/* Requests take turns at a tree's sessions, so the sessions ask whichever this thread serves. */
static _Thread_local interrupt_t thread_interrupt;

static bool is_interrupted(void *unused)
{
    (void)unused;
    return interrupt_requested(thread_interrupt);
}

interrupt_t file_tree_swap_interrupt(interrupt_t interrupt)
{
    interrupt_t before = thread_interrupt;
    thread_interrupt = interrupt;
    return before;
}

status_t file_tree_open_reader(session_t **session)
{
    TRY(session_open(session));
    session_set_interrupt(*session, (interrupt_t){is_interrupted, NULL});
    session_begin_reuse(*session);
    return ST_OK;
}

static status_t open_sessions(file_tree_t *tree, session_t *transaction)
{
    if (transaction) {
        tree->reader.session = tree->writer.session = transaction;
        session_set_interrupt(transaction, (interrupt_t){is_interrupted, NULL});
        tree->seed = (uint64_t)clock_monotonic() << 8;
        return ST_OK;
    }
    TRY(file_tree_open_reader(&tree->reader.session));
    TRY(session_open(&tree->writer.session));
    session_set_interrupt(tree->writer.session, (interrupt_t){is_interrupted, NULL});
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
    made->seen_since = transaction ? clock_read(CLOCK_REALTIME) : made->born;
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
    while (tree->fetched.spare_count > 0)
        session_close(tree->fetched.spares[--tree->fetched.spare_count]);
    buf_free(&tree->fetched.key);
    buf_free(&tree->fetched.after);
    omap_clear(&tree->seen);
    omap_clear(&tree->view.inherited);
    free(tree->view.failure_words);
    free(tree);
}

status_t file_tree_check(const file_tree_t *tree)
{
    return tree->reader.session ? ST_OK : error_set(ST_NO_FILE, "it has already ended");
}
