#include "base/descriptors.h"
#include "engine/engine.h"

status_t reader_open(region_t *region, reader_t **reader)
{
    TRY(region->engine->reader_open(region, reader));
    (*reader)->region = region;
    return ST_OK;
}

void reader_close(reader_t *reader)
{
    DEFER_CANCEL;
    reader_forget_answers(reader);
    buf_free(&reader->answers);
    reader->region->engine->reader_close(reader);
}

status_t reader_seek(reader_t *reader, const span_t *span, entry_t *entry)
{
    return reader->region->engine->seek(reader, span, entry);
}

status_t reader_settings_for(const reader_t *reader, bytes_t key, settings_t *settings)
{
    const engine_t *engine = reader->region->engine;
    if (engine->settings_for && key.len > 0)
        return engine->settings_for(reader->region, reader, key, settings);
    *settings = engine->settings(reader->region);
    return ST_OK;
}

bool reader_follows_commits(const reader_t *reader)
{
    return reader->region->engine->answers_stand != NULL;
}

status_t reader_seek_and_note(reader_t *reader, const span_t *span, entry_t *entry)
{
    TRY(reader_seek(reader, span, entry));
    if (reader_follows_commits(reader))
        TRY(reader->region->engine->before_answer(reader));
    size_t len = reader->answers.len;
    answers_add(&reader->answers, span, entry);
    return buf_keep_or_undo(&reader->answers, len);
}

void reader_forget_answers(reader_t *reader)
{
    if (reader_follows_commits(reader))
        reader->region->engine->forget_answers(reader);
    buf_recycle(&reader->answers);
}

status_t reader_answers_stand(reader_t *reader, bool *stand)
{
    return reader->region->engine->answers_stand(reader, stand);
}

status_t reader_copy(reader_t *reader, const char *address)
{
    const engine_t *source = reader->region->engine;
    const engine_t *target = engine_for(address);
    if (!source->freeze)
        return engine_lacks(source, "snapshots to copy");
    if (!target->create_copy)
        return engine_lacks(target, "way to be made as a copy");
    AVOID_STANDARD_DESCRIPTORS;
    return target->create_copy(address, reader);
}
