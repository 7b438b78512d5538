#include "api/simple/restart_locals.h"

#include "api/process/runtime.h"

void restart_locals_clear(restart_locals_t *locals)
{
    name_set_clear(&locals->names);
    if (locals->copies)
        locals_close(TAKE(locals->copies));
}

static status_t copy_names(locals_t *to, locals_t *from, const name_set_t *names)
{
    if (names->all)
        return locals_copy(to, from, BYTES(""));
    for (omap_cursor_t at = omap_from(&names->keys, BYTES("")); at.leaf; omap_next(&at))
        TRY(locals_copy(to, from, omap_key(at)));
    return ST_OK;
}

static status_t add_all(restart_locals_t *locals, locals_t *live)
{
    AUTO(locals_close) locals_t *copies = NULL;
    TRY(locals_open(&copies));
    TRY(locals_set_standard_nulls(copies, locals_standard_nulls(live)));
    TRY(locals_copy(copies, live, BYTES("")));
    if (locals->copies)
        TRY(copy_names(copies, locals->copies, &locals->names));
    restart_locals_clear(locals);
    *locals = (restart_locals_t){.names.all = true, .copies = TAKE(copies)};
    return ST_OK;
}

static status_t add_variable(restart_locals_t *locals, locals_t *live, bytes_t key)
{
    if (!locals->copies) {
        TRY(locals_open(&locals->copies));
        TRY(locals_set_standard_nulls(locals->copies, locals_standard_nulls(live)));
    }
    TRY(locals_copy(locals->copies, live, key));
    return omap_put(&locals->names.keys, key, BYTES(""));
}

status_t restart_locals_add(restart_locals_t *locals, const name_set_t *names)
{
    if (locals->names.all || (!names->all && names->keys.count == 0))
        return ST_OK;
    AUTO(runtime_return_locals) locals_t *live = NULL;
    TRY(runtime_take_locals(&live));
    if (names->all)
        return add_all(locals, live);
    for (omap_cursor_t at = omap_from(&names->keys, BYTES("")); at.leaf; omap_next(&at))
        if (!name_set_has(&locals->names, omap_key(at)))
            TRY(add_variable(locals, live, omap_key(at)));
    return ST_OK;
}

status_t restart_locals_restore(const restart_locals_t *locals)
{
    if (!locals->copies)
        return ST_OK;
    AUTO(runtime_return_locals) locals_t *live = NULL;
    TRY(runtime_take_locals(&live));
    return copy_names(live, locals->copies, &locals->names);
}
