#include "engine_file/journal/hash_index.h"

#include "base/hash.h"
#include "engine_file/journal/journal.h"

/* A key lies in the first of PROBES buckets in a row that had room. None is ever removed. */
enum { ENTRIES = 11, PROBES = 4 };
/* A table that is far behind catches up over many commits. */
enum { MOST_RECORDS = 1000 };

typedef struct {
    _Atomic uint64_t epoch;
    _Atomic uint32_t updates[ENTRIES]; /* offsets in the journal */
    uint8_t tags[ENTRIES];             /* a byte of each key's hash */
    _Atomic uint8_t count;
} bucket_t;

_Static_assert(sizeof(bucket_t) == 64, "a bucket is one line of the cache");

enum { BUCKETS_IN_CHUNK = INDEX_CHUNK / sizeof(bucket_t) };

/* Where a key's entry is, or else where it would go. */
typedef struct {
    bucket_t *bucket; /* NULL if there is no room for it */
    unsigned at;
    uint8_t tag;
    uint32_t update; /* 0 if it has no entry */
} place_t;

static unsigned count_of(const hash_index_t *table, const bucket_t *bucket)
{
    if (atomic_load_explicit(&bucket->epoch, memory_order_acquire) != table->epoch)
        return 0;
    unsigned count = atomic_load_explicit(&bucket->count, memory_order_acquire);
    return count < ENTRIES ? count : ENTRIES;
}

/* A KILL has an entry of its own, beside that of a set or ZKILL of the same key. */
static void find_place(const hash_index_t *table, journal_index_t *index, bytes_t key, bool is_kill,
                       place_t *place)
{
    uint64_t hash = hash_bytes(key, is_kill);
    uint64_t chunk = (hash >> 32) * table->chunks >> 32;
    uint64_t chunk_at = table->first + chunk * (INDEX_CHUNK + (uint64_t)table->gap);
    place->tag = (uint8_t)(hash >> 16);
    place->update = 0;
    for (unsigned probe = 0; probe < PROBES && chunk_at + INDEX_CHUNK <= index->size; probe++) {
        bucket_t *bucket =
            (bucket_t *)(index->memory + chunk_at) + (hash + probe) % BUCKETS_IN_CHUNK;
        unsigned count = count_of(table, bucket);
        place->bucket = bucket;
        for (place->at = 0; place->at < count; place->at++) {
            if (bucket->tags[place->at] != place->tag)
                continue;
            uint32_t update =
                atomic_load_explicit(&bucket->updates[place->at], memory_order_acquire);
            if (bytes_equal(index_key(index, update), key) &&
                (index->records.ptr[update] == OP_KILL) == is_kill) {
                place->update = update;
                return;
            }
        }
        if (count < ENTRIES)
            return;
    }
    place->bucket = NULL;
}

static uint64_t bit_for(size_t number)
{
    return (uint64_t)1 << number % 64;
}

static void add_update(hash_index_t *table, journal_index_t *index, const op_t *op, uint32_t update)
{
    if (op->kind == OP_KILL) {
        table->kill_lengths |= bit_for(op->key.len);
        table->kill_ends |= bit_for(op->key.ptr[op->key.len - 1]);
    }
    place_t place;
    find_place(table, index, op->key, op->kind == OP_KILL, &place);
    bucket_t *bucket = place.bucket;
    if (!bucket || place.update >= update) /* or a dead writer got this far */
        return;
    atomic_store_explicit(&bucket->updates[place.at], update, memory_order_release);
    if (place.update)
        return;
    bucket->tags[place.at] = place.tag;
    atomic_store_explicit(&bucket->count, place.at + 1, memory_order_release);
    atomic_store_explicit(&bucket->epoch, table->epoch, memory_order_release);
}

void hash_index_extend(hash_index_t *table, journal_index_t *index)
{
    position_t end = atomic_load_explicit(&table->end, memory_order_relaxed);
    if (table->chunks == 0 || index->end > index->records.len)
        return;
    bytes_t rest = bytes_after(bytes_head(index->records, index->end), position_offset(end));
    bytes_t ops;
    uint32_t origin = 0;
    for (unsigned records = 0; records < MOST_RECORDS && journal_take(&rest, &ops, &origin);
         records++) {
        end += JOURNAL_RECORD_HEADER + ops.len;
        while (ops.len > 0) {
            uint32_t update = (uint32_t)(ops.ptr - index->records.ptr);
            op_t op;
            if (!ops_take(&ops, &op))
                return; /* the ordered index reports that */
            if (op.kind != OP_NOTE)
                add_update(table, index, &op, update);
        }
        atomic_store_explicit(&table->end, end, memory_order_release);
    }
}

/* Keeps the later of `*latest` and the entry of `key`. */
static bool consider(const hash_index_t *table, journal_index_t *index, bytes_t key, bool is_kill,
                     uint32_t *latest)
{
    place_t place;
    find_place(table, index, key, is_kill, &place);
    *latest = place.update > *latest ? place.update : *latest;
    return place.bucket && place.update < index->end;
}

bool hash_index_find(const hash_index_t *table, journal_index_t *index, bytes_t key, op_t *op)
{
    uint32_t latest = 0;
    if (table->chunks == 0 || !consider(table, index, key, false, &latest))
        return false;
    uint64_t lengths = table->kill_lengths;
    uint64_t ends = table->kill_ends;
    for (size_t len = 1; lengths && len <= key.len; len++) {
        if ((lengths & bit_for(len)) && (ends & bit_for(key.ptr[len - 1])) &&
            !consider(table, index, bytes_head(key, len), true, &latest))
            return false;
    }
    *op = latest ? journal_index_op(index, latest) : (op_t){0};
    return !index->is_torn;
}
