#include "db/session_internal.h"

status_t session_open(session_t **session)
{
    *session = calloc(1, sizeof **session);
    return *session ? ST_OK : error_no_memory();
}

void session_close(session_t *session)
{
    for (size_t i = 0; i < session->count; i++)
        session_region_close(session->regions[i]);
    free(session->regions);
    free(session->commit_parts);
    buf_free(&session->answer);
    free(session);
}

void session_set_origin(session_t *session, uint32_t origin)
{
    session->origin = origin;
}

void session_set_interrupt(session_t *session, interrupt_t interrupt)
{
    session->interrupt = interrupt;
    for (size_t i = 0; i < session->count; i++)
        session->regions[i]->reader->interrupt = interrupt;
}

void session_forbid_asking(session_t *session, bool forbidden)
{
    session->may_not_ask = forbidden;
    for (size_t i = 0; i < session->count; i++)
        session->regions[i]->reader->may_not_ask = forbidden;
}

interrupt_t session_interrupt(const session_t *session)
{
    return session->interrupt;
}

static status_t insert_region(session_t *session, size_t index, region_t *region)
{
    size_t count = session->count + 1;
    session_region_t **regions = realloc(session->regions, count * sizeof(session_region_t *));
    if (regions)
        session->regions = regions;
    commit_part_t *commit_parts = realloc(session->commit_parts, count * sizeof *commit_parts);
    if (commit_parts)
        session->commit_parts = commit_parts;
    if (!regions || !commit_parts)
        return error_no_memory();
    session_region_t *used = NULL;
    TRY(session_region_open(region, &used));
    used->reader->interrupt = session->interrupt;
    used->reader->may_not_ask = session->may_not_ask;
    memmove(&regions[index + 1], &regions[index],
            (session->count - index) * sizeof(session_region_t *));
    regions[index] = used;
    session->count = count;
    return ST_OK;
}

status_t session_find_region(session_t *session, region_t *region, session_region_t **used)
{
    size_t index = 0;
    while (index < session->count && session->regions[index]->region != region)
        index++;
    if (index == session->count) {
        while (index > 0 && region_compare(session->regions[index - 1]->region, region) > 0)
            index--;
        TRY(insert_region(session, index, region));
    }
    *used = session->last_used = session->regions[index];
    return ST_OK;
}

void session_begin_reuse(session_t *session)
{
    if (session->reuse_depth++ == 0 && session->depth == 0)
        session_refresh(session);
}

void session_end_reuse(session_t *session)
{
    session->reuse_depth--;
}

void session_refresh(session_t *session)
{
    session->reuse_round++;
}

status_t session_want_all(session_t *session, db_t *db, bool if_open)
{
    for (size_t i = 0; i < gld_region_count(db_gld(db)); i++) {
        region_t *region = NULL;
        session_region_t *used = NULL;
        status_t status = db_region(db, i, &region);
        if (status != ST_OK && if_open)
            continue;
        TRY(status);
        TRY(session_region(session, region, &used));
        used->is_wanted = true;
    }
    return ST_OK;
}

commit_t session_commit_of_wanted(session_t *session)
{
    commit_t commit = {
        .parts = session->commit_parts,
        .patience = {session->depth ? session->deadline : NO_DEADLINE, session->interrupt}};
    for (size_t i = 0; i < session->count; i++) {
        const session_region_t *used = session->regions[i];
        if (used->is_wanted)
            session->commit_parts[commit.count++] =
                (commit_part_t){.region = used->region, .reader = used->reader};
    }
    return commit;
}

status_t session_freeze(session_t *session, db_t *db, bool *is_one_instant)
{
    TRY(session_want_all(session, db, false));
    session->is_frozen = true;
    session_begin_reuse(session);
    commit_t commit = session_commit_of_wanted(session);
    return commit_freeze(&commit, is_one_instant);
}

status_t session_copy_region(session_t *session, region_t *region, const char *path)
{
    session_region_t *used = NULL;
    TRY(session_region(session, region, &used));
    return reader_copy(used->reader, path);
}
