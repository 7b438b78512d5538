/*
 * Hands a commit to its engine. Regions that commit together form a group, and nearly every commit
 * is one group. One that reads in several groups may write in only one of them. To be serializable
 * it holds the regions that it can, which leaves at most one group that others may change: the
 * transaction takes effect at the moment when that group is checked.
 */
#include "engine/engine.h"

int region_compare(const region_t *a, const region_t *b)
{
    return a->engine == b->engine ? a->engine->compare(a, b)
                                  : strcmp(a->engine->name, b->engine->name);
}

bool region_can_increment(const region_t *region)
{
    return region->engine->increment != NULL;
}

status_t region_increment(region_t *region, bytes_t key, bytes_t by, patience_t patience,
                          buf_t *sum)
{
    return region->engine->increment(region, key, by, patience, sum);
}

status_t region_call(region_t *region, const routine_call_t *call, int *result)
{
    if (!region->engine->call)
        return engine_lacks(region->engine, "M runtime");
    return region->engine->call(region, call, result);
}

bool region_has_holds(const region_t *region)
{
    return region->engine->hold_take != NULL;
}

status_t hold_take(region_t *region, patience_t patience, int64_t deadline, hold_t *hold)
{
    DEFER_CANCEL;
    if (!region_has_holds(region))
        return engine_lacks(region->engine, "exclusive transactions");
    return region->engine->hold_take(region, patience, deadline, hold);
}

void hold_set_deadline(region_t *region, hold_t hold, int64_t deadline)
{
    DEFER_CANCEL;
    region->engine->hold_set_deadline(region, hold, deadline);
}

void hold_release(region_t *region, hold_t hold)
{
    DEFER_CANCEL;
    region->engine->hold_release(region, hold);
}

/* The group that begins at the part `first`. Past the last part it is empty. */
static commit_t group_at(const commit_t *commit, size_t first)
{
    commit_t group = *commit;
    group.parts += first;
    for (group.count = 0; first + group.count < commit->count; group.count++) {
        const region_t *a = group.parts[0].region;
        const region_t *b = group.parts[group.count].region;
        if (a != b && (a->engine != b->engine || !a->engine->commit_together(a, b)))
            break;
    }
    return group;
}

static commit_t next_group(const commit_t *commit, const commit_t *group)
{
    return group_at(commit, (size_t)(group->parts - commit->parts) + group->count);
}

static const region_t *first_written(const commit_t *group)
{
    for (size_t i = 0; i < group->count; i++) {
        if (group->parts[i].ops.len > 0)
            return group->parts[i].region;
    }
    return NULL;
}

static bool can_hold(const region_t *region)
{
    return region_has_holds(region) && region_check_writable(region) == ST_OK;
}

static const region_t *first_unholdable(const commit_t *group)
{
    for (size_t i = 0; i < group->count; i++) {
        if (!can_hold(group->parts[i].region))
            return group->parts[i].region;
    }
    return NULL;
}

/* Fails if `find` finds a region in more than one group. */
static status_t refuse_two(const commit_t *commit, const region_t *(*find)(const commit_t *group),
                           const char *deed)
{
    const region_t *earlier = NULL;
    for (commit_t group = group_at(commit, 0); group.count; group = next_group(commit, &group)) {
        const region_t *found = find(&group);
        if (found && earlier)
            return error_set(ST_UNSUPPORTED,
                             "a transaction that writes cannot %s both %s and %s, "
                             "because they do not commit together",
                             deed, earlier->name, found->name);
        earlier = found ? found : earlier;
    }
    return ST_OK;
}

static status_t check_groups_then_write(const commit_t *commit)
{
    commit_t written = {0};
    for (commit_t group = group_at(commit, 0); group.count; group = next_group(commit, &group)) {
        const engine_t *engine = group.parts->region->engine;
        if (first_written(&group))
            written = group;
        else
            TRY(engine->commit(&group));
    }
    return written.count ? written.parts->region->engine->commit(&written) : ST_OK;
}

static status_t write_under_holds(const commit_t *commit)
{
    AUTO_FREE commit_part_t *parts = malloc(commit->count * sizeof *parts);
    if (!parts)
        return error_no_memory();
    memcpy(parts, commit->parts, commit->count * sizeof *parts);
    commit_t held = *commit;
    held.parts = parts;
    status_t status = ST_OK;
    for (size_t i = 0; status == ST_OK && i < commit->count; i++) {
        if (parts[i].hold == NO_HOLD && can_hold(parts[i].region))
            status = hold_take(parts[i].region, commit->patience, NO_DEADLINE, &parts[i].hold);
    }
    if (status == ST_OK)
        status = check_groups_then_write(&held);
    for (size_t i = 0; i < commit->count; i++) {
        if (parts[i].hold != commit->parts[i].hold)
            hold_release(parts[i].region, parts[i].hold);
    }
    return status;
}

status_t commit_write(const commit_t *commit)
{
    DEFER_CANCEL;
    if (commit->count == 0)
        return ST_OK;
    if (commit->count == 1 || group_at(commit, 0).count == commit->count)
        return commit->parts->region->engine->commit(commit);
    if (!first_written(commit))
        return check_groups_then_write(commit);
    TRY(refuse_two(commit, first_written, "change"));
    TRY(refuse_two(commit, first_unholdable, "use"));
    return write_under_holds(commit);
}

status_t commit_freeze(const commit_t *commit, bool *is_one_instant)
{
    *is_one_instant = true;
    for (commit_t group = group_at(commit, 0); group.count; group = next_group(commit, &group)) {
        const engine_t *engine = group.parts->region->engine;
        *is_one_instant &= engine->freeze && group.count == commit->count;
        if (engine->freeze)
            TRY(engine->freeze(&group));
    }
    return ST_OK;
}
