/* Reads a whole region, looking for damage. */
#include "engine_file/store.h"
#include "engine_file/tree/verify.h"

static status_t check_journal(store_t *store)
{
    TRY(store_lock(store, true));
    AUTO(store_unlock) store_t *locked = store;
    return journal_rescan(&locked->journal);
}

status_t store_check(region_t *region)
{
    TRY(check_journal(store_of(region)));
    return verify_file(&store_of(region)->tree, true);
}

status_t store_check_pages(region_t *region)
{
    TRY(check_journal(store_of(region)));
    return verify_file(&store_of(region)->tree, false);
}
