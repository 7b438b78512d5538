/* A map as text: tables for people, and the commands that build it. */
#pragma once

#include "db/gld/map.h"

/* The first three are the kinds of entry. */
typedef enum {
    TOPIC_NAMES = KIND_NAME,
    TOPIC_REGIONS = KIND_REGION,
    TOPIC_SEGMENTS = KIND_SEGMENT,
    TOPIC_ALL,
    TOPIC_COMMANDS,
    TOPIC_MAP,
    TOPIC_TEMPLATE,
    TOPIC_GBLNAME,
    TOPIC_INSTANCE,
    TOPIC_COUNT,
} topic_t;

status_t show_read_topic(bytes_t word, topic_t *topic);
/* Appends the topic. A non-NULL `only` narrows it to that entry, or the map to that region. */
status_t show(const map_t *map, topic_t topic, const entry_t *only, buf_t *out);
/* Appends the commands that turn the map of map_init() into this one. */
status_t show_commands(const map_t *map, buf_t *out);
