/* What a database file says about itself: one record, under the key "ydbfs" in LMDB's main table.
 */
#pragma once

#include "engine/settings.h"
#include "engine_file/journal/journal.h"

#define META_KEY BYTES("ydbfs")

enum { META_VERSION = 2 };

/* Stored as it stands, up to the NUL that ends `home`. */
typedef struct {
    uint32_t version;
    uint32_t half;     /* which set of tables holds the nodes: see engine_file/tree/tree.h */
    uint64_t checksum; /* of all that follows, seeded with `half` */
    file_id_t id;
    uint64_t epoch;          /* of the journal that continues this state */
    uint64_t previous_epoch; /* of the journal that was merged last */
    uint64_t generation;
    uint64_t settings; /* packed */
    uint64_t inode;    /* of the file at `home` */
    /* Format 1 lacks these four. */
    uint64_t txn_id;          /* of the LMDB commit that stored this record */
    uint64_t next_serial;     /* see engine_file/tree/storage.h */
    uint64_t has_plain_nodes; /* see engine_file/tree/format1.h */
    uint64_t journal_words[4];
    /* The file's path when a journal was last put beside it; empty once closed with none. */
    char home[PATH_MAX];
} meta_t;

/* The meta record of a new file. */
status_t meta_new(meta_t *meta, settings_t settings);
/* Sets the checksum, and returns the bytes to store. */
bytes_t meta_encode(meta_t *meta);
/* Of either format. */
status_t meta_decode(bytes_t stored, const char *path, meta_t *meta);

status_t settings_check(settings_t settings);

/* From the low end: record size in 32 bits, key size in 16, null subscripts and collation in 8. */
static inline uint64_t settings_pack(settings_t settings)
{
    return settings.record_size | (uint64_t)settings.key_size << 32 |
           (uint64_t)settings.null_subscripts << 48 | (uint64_t)settings.standard_nulls << 56;
}

static inline settings_t settings_unpack(uint64_t packed)
{
    return (settings_t){.record_size = (uint32_t)packed,
                        .key_size = (uint16_t)(packed >> 32),
                        .null_subscripts = (null_subscripts_t)(uint8_t)(packed >> 48),
                        .standard_nulls = packed >> 56};
}
