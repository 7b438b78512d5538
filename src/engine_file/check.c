/* Reads a whole region, looking for damage. */
#include "engine_file/reader.h"
#include "engine_file/tree/verify.h"

/* Taking the mutex settles what a crash left. If a living writer has it, that has done so. */
static status_t settle(store_t *store)
{
    status_t status = store->is_user ? store_lock(store, NO_PATIENCE) : ST_TIMEOUT;
    if (status == ST_OK)
        store_unlock(store);
    return status == ST_TIMEOUT ? ST_OK : status;
}

static status_t try_check(store_reader_t *reader, bool with_nodes)
{
    position_t now = POSITION_NONE;
    TRY(store_reader_now(reader, &now));
    status_t status = journal_verify(reader->source.journal);
    if (reader->guest && guest_is_outdated(reader->guest, reader->store))
        return ST_RESTART;
    TRY(status);
    AUTO(store_reader_end) store_reader_t *reading = reader;
    TRY(store_reader_begin(reading));
    return verify_snapshot(&reader->store->tree, reader->read.txn, with_nodes);
}

static status_t check(region_t *region, bool with_nodes)
{
    AUTO(reader_close) reader_t *reader = NULL;
    TRY(settle(store_of(region)));
    TRY(reader_open(region, &reader));
    status_t status = ST_RESTART;
    while (status == ST_RESTART)
        status = try_check(store_reader_of(reader), with_nodes);
    return status;
}

status_t store_check(region_t *region)
{
    return check(region, true);
}

status_t store_check_pages(region_t *region)
{
    return check(region, false);
}
