#include "api/simple/name_set.h"

#include "api/process/runtime.h"
#include "text/key.h"

void name_set_clear(name_set_t *names)
{
    if (names->keys.root)
        omap_clear(&names->keys);
    names->all = false;
}

status_t name_set_add(name_set_t *names, bytes_t name)
{
    STACK_BUF(key, KEY_NAME_MAX + 1);
    TRY(key_start(&key, name));
    return omap_put(&names->keys, buf_bytes(&key), BYTES(""));
}

bool name_set_has(const name_set_t *names, bytes_t key)
{
    return names->all || omap_get(&names->keys, key, &(bytes_t){0});
}

status_t name_set_kill_others(const name_set_t *names)
{
    AUTO(runtime_return_locals) locals_t *locals = NULL;
    TRY(runtime_take_locals(&locals));
    const scope_t scope = {.locals = locals};
    if (!names->all && names->keys.count == 0)
        return node_kill(&scope, BYTES(""));

    STACK_BUF(after, KEY_BUF_SIZE);
    STACK_BUF(found, KEY_BUF_SIZE);
    for (;;) {
        TRY(node_child(&scope, BYTES(""), buf_bytes(&after), FORWARD, &found));
        if (found.len == 0)
            return ST_OK;
        if (!name_set_has(names, buf_bytes(&found)))
            TRY(node_kill(&scope, buf_bytes(&found)));
        TRY(buf_set(&after, buf_bytes(&found)));
    }
}
