#include "engine_file/read/gaps.h"

enum { MOST_GAPS = 16 << 10 };

void gaps_clear(gaps_t *gaps)
{
    omap_clear(&gaps->empty.map);
}

static bool find(const gaps_t *gaps, bytes_t key, range_t *gap)
{
    omap_cursor_t at = omap_up_to(&gaps->empty.map, key);
    if (!at.leaf)
        return false;
    *gap = ranges_at(at);
    return bytes_compare(key, gap->to) < 0;
}

/* A key that is set cuts its gap in two. */
static bool cut(void *context, const op_t *op, uint32_t origin)
{
    (void)origin;
    gaps_t *gaps = context;
    range_t gap;
    if (op->kind != OP_SET || !find(gaps, op->key, &gap))
        return true;
    STACK_BUF(from, ENGINE_KEY_MAX + 1);
    STACK_BUF(to, ENGINE_KEY_MAX + 1);
    STACK_BUF(after, ENGINE_KEY_MAX + 1);
    range_t key;
    if (buf_set(&from, gap.from) != ST_OK || buf_set(&to, gap.to) != ST_OK ||
        range_of_key(op->key, &after, &key) != ST_OK)
        return false;
    omap_remove(&gaps->empty.map, buf_bytes(&from));
    gaps_add(gaps, (range_t){buf_bytes(&from), key.from});
    gaps_add(gaps, (range_t){key.to, buf_bytes(&to)});
    return true;
}

bool gaps_find(gaps_t *gaps, const view_t *view, bytes_t key, range_t *gap)
{
    if (gaps->empty.map.count > 0 && gaps->state != view->state &&
        !(view->journal && journal_replay(view->journal, gaps->state, view->state, cut, gaps)))
        gaps_clear(gaps);
    gaps->state = view->state;
    return find(gaps, key, gap);
}

/* A gap that is not noted only costs time. */
void gaps_add(gaps_t *gaps, range_t gap)
{
    if (gaps->empty.map.count >= MOST_GAPS)
        gaps_clear(gaps);
    if (!range_is_empty(gap))
        ranges_add(&gaps->empty, gap);
}
