/* The engines that there are. To add one, add its folder beside this one, and its table here. */
#include "engine/engine.h"

extern const engine_t file_engine;
extern const engine_t postgres_engine;
extern const engine_t live_engine;

/* The last one takes every address that no other recognizes. */
static const engine_t *const engines[] = {&live_engine, &postgres_engine, &file_engine};

const engine_t *engine_at(size_t index)
{
    return index < COUNT_OF(engines) ? engines[index] : NULL;
}

const engine_t *engine_for(const char *address)
{
    size_t index = 0;
    while (index + 1 < COUNT_OF(engines) && !engines[index]->recognizes(address))
        index++;
    return engines[index];
}
