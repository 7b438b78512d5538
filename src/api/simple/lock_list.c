#include "api/simple/lock_list.h"

#include "api/process/runtime.h"

status_t lock_list_add(lock_list_t **list, db_t *db, lock_name_t name, unsigned depth)
{
    lock_list_t *added = malloc(sizeof *added + name.key.len);
    if (!added)
        return error_no_memory();
    *added = (lock_list_t){*list, db, name, depth};
    bytes_copy(added->key, name.key);
    added->name.key.ptr = added->key;
    *list = added;
    return ST_OK;
}

static void drop_first(lock_list_t **list)
{
    AUTO_FREE lock_list_t *first = *list;
    *list = first->next;
}

bool lock_list_remove(lock_list_t **list, const db_t *db, lock_name_t name)
{
    for (; *list; list = &(*list)->next) {
        const lock_list_t *each = *list;
        if (each->db == db && each->name.local == name.local &&
            bytes_equal(each->name.key, name.key)) {
            drop_first(list);
            return true;
        }
    }
    return false;
}

void lock_list_free(lock_list_t *list)
{
    while (list)
        drop_first(&list);
}

void lock_list_commit(lock_list_t *list, unsigned depth)
{
    for (; list && list->depth == depth; list = list->next)
        list->depth--;
}

void lock_list_undo(lock_list_t **list, unsigned depth)
{
    /* Neither call can fail: the owner and the region were opened to take the lock. */
    for (lock_owner_t *owner = NULL; *list && (*list)->depth >= depth; drop_first(list))
        if (runtime_lock_owner(&owner) == ST_OK)
            (void)lock_release(owner, (*list)->db, (*list)->name);
}
