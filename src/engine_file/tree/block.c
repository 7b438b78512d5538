#include "engine_file/tree/block.h"

#include "base/hash.h"

/* A longer run packs better, and a shorter one is searched sooner. */
enum { RUN_BYTES = 560, RUN_NODES = 20 };

/* Heads a block, for its directory, and is the value of a directory's entry, for a run. */
typedef struct __attribute__((packed)) {
    uint32_t checksum;
    uint16_t len;
} seal_t;

_Static_assert(sizeof(seal_t) == RUN_SUMMED_LENGTH, "a search adds up the lengths");

enum { CACHE_LINE = 64, PREFETCHED = 4096 };

static const run_node_t nothing;

static void prefetch(bytes_t bytes)
{
    for (size_t at = 0; at < bytes.len; at += CACHE_LINE)
        __builtin_prefetch(bytes.ptr + at, 0, 0);
}

static seal_t seal_of(bytes_t bytes, uint64_t seed)
{
    return (seal_t){(uint32_t)hash_bytes(bytes, seed), (uint16_t)bytes.len};
}

static seal_t seal_at(const uint8_t *stored)
{
    seal_t seal;
    memcpy(&seal, stored, sizeof seal);
    return seal;
}

static bool damaged(block_reader_t *block)
{
    block->is_damaged = true;
    return false;
}

bool block_rewind(block_reader_t *block)
{
    block->run_at = block->run_len = 0;
    block->run.rest.len = 0;
    block->run.is_malformed = false;
    run_start(&block->directory, block->directory_bytes, &nothing);
    return run_next(&block->directory) || damaged(block);
}

bool block_open(block_reader_t *block, bytes_t stored, bytes_t high, serial_t serial)
{
    block->is_damaged = false;
    if (stored.len < sizeof(seal_t))
        return damaged(block);
    /* Waiting for all of it at once is quicker than for the directory and then for a run. */
    prefetch(bytes_head(stored, stored.len < PREFETCHED ? stored.len : PREFETCHED));
    seal_t seal = seal_at(stored.ptr);
    bytes_t rest = bytes_after(stored, sizeof seal);
    if (seal.len > rest.len)
        return damaged(block);
    block->directory_bytes = bytes_head(rest, seal.len);
    block->runs = bytes_after(rest, seal.len);
    if (seal_of(block->directory_bytes, hash_bytes(high, serial)).checksum != seal.checksum)
        return damaged(block);
    return block_rewind(block);
}

bool block_next_run(block_reader_t *block)
{
    const run_node_t *entry = &block->directory.last.node;
    if (block_is_damaged(block) || !run_next(&block->directory))
        return false;
    if (entry->length != sizeof(seal_t))
        return damaged(block);
    block->run_at += block->run_len;
    block->run_len = seal_at(entry->stored).len;
    return block->run_at + block->run_len <= block->runs.len || damaged(block);
}

bool block_find_run(block_reader_t *block, bytes_t bound)
{
    size_t end = block->run_at + block->run_len;
    if (block_is_damaged(block) || !run_find_and_sum(&block->directory, bound, &end))
        return false;
    block->run_len = seal_at(block->directory.last.node.stored).len;
    block->run_at = end - block->run_len;
    return end <= block->runs.len || damaged(block);
}

static bytes_t current_run(const block_reader_t *block)
{
    return bytes_of(block->runs.ptr + block->run_at, block->run_len);
}

void block_prefetch_run(const block_reader_t *block, size_t distance)
{
    prefetch(bytes_of(current_run(block).ptr + distance, block->run_len));
}

void block_rewind_run(block_reader_t *block)
{
    run_start(&block->run, current_run(block), &block->directory.last.node);
}

bool block_enter_run(block_reader_t *block)
{
    const run_node_t *entry = &block->directory.last.node;
    if (seal_of(current_run(block), 0).checksum != seal_at(entry->stored).checksum)
        return damaged(block);
    block_rewind_run(block);
    return true;
}

static void add_to_directory(block_builder_t *builder, const run_node_t *entry)
{
    uint8_t *out = builder->directory + builder->directory_len;
    out = bytes_copy(run_pack_head(out, &builder->listed.node, entry), run_stored(entry));
    builder->directory_len = (size_t)(out - builder->directory);
    run_state_set(&builder->listed, entry);
}

void block_begin(block_builder_t *builder, bytes_t low, size_t capacity)
{
    builder->capacity = capacity < BLOCK_CAPACITY_MAX ? capacity : BLOCK_CAPACITY_MAX;
    builder->open_nodes = 0;
    builder->open_len = builder->directory_len = builder->runs_len = 0;
    builder->listed.node = nothing;
    add_to_directory(builder, &(run_node_t){.key = low});
    run_state_set(&builder->last, &builder->listed.node);
}

/* The most that a run takes beside what `open` holds: its entry, and its first node's head. */
static size_t run_overhead(size_t first_key_len, size_t last_key_len)
{
    return RUN_HEAD_MAX + sizeof(seal_t) + first_key_len + last_key_len;
}

static size_t closed_size(const block_builder_t *builder)
{
    return sizeof(seal_t) + builder->directory_len + builder->runs_len;
}

size_t block_size(const block_builder_t *builder)
{
    if (builder->open_nodes == 0)
        return builder->runs_len > 0 ? closed_size(builder) : 0;
    return closed_size(builder) + builder->open_len +
           run_overhead(builder->first.node.key.len, builder->last.node.key.len);
}

static void close_run(block_builder_t *builder)
{
    if (builder->open_nodes == 0)
        return;
    seal_t seal = {0};
    run_node_t entry = builder->first.node;
    entry.key = builder->last.node.key;
    entry.length = sizeof seal;
    entry.stored = (const uint8_t *)&seal;
    uint8_t *start = builder->runs + builder->runs_len;
    uint8_t *end = run_pack_head(start, &entry, &builder->first.node);
    end = bytes_copy(end, bytes_of(builder->open, builder->open_len));
    seal = seal_of(bytes_of(start, (size_t)(end - start)), 0);
    builder->runs_len += seal.len;
    builder->open_nodes = 0;
    builder->open_len = 0;
    add_to_directory(builder, &entry);
}

bool block_add(block_builder_t *builder, const run_node_t *node)
{
    bytes_t stored = run_stored(node);
    if (builder->open_nodes == RUN_NODES || builder->open_len + stored.len > RUN_BYTES)
        close_run(builder);
    bool is_first = builder->open_nodes == 0;
    uint8_t *out = builder->open + builder->open_len;
    if (!is_first)
        out = run_pack_head(out, &builder->last.node, node);
    size_t open_len = (size_t)(out - builder->open) + stored.len;
    size_t overhead = run_overhead(is_first ? 0 : builder->first.node.key.len, node->key.len);
    if (closed_size(builder) + open_len + overhead > builder->capacity && block_size(builder) > 0)
        return false;
    bytes_copy(out, stored);
    builder->open_len = open_len;
    builder->open_nodes++;
    if (is_first)
        run_state_set(&builder->first, node);
    run_state_set(&builder->last, node);
    return true;
}

bool block_add_run(block_builder_t *builder, const block_reader_t *from)
{
    const run_node_t *entry = &from->directory.last.node;
    bytes_t run = current_run(from);
    /* Short neighbours are joined, or runs would only ever be split. */
    if (builder->open_nodes > 0 && builder->open_nodes <= RUN_NODES / 4 &&
        builder->open_len + run.len <= RUN_BYTES)
        return false;
    size_t size = block_size(builder) > 0 ? block_size(builder) : closed_size(builder);
    if (size + run.len + run_overhead(0, entry->key.len) > builder->capacity)
        return false;
    close_run(builder);
    bytes_copy(builder->runs + builder->runs_len, run);
    builder->runs_len += run.len;
    add_to_directory(builder, entry);
    run_state_set(&builder->last, entry);
    return true;
}

size_t block_end(block_builder_t *builder)
{
    close_run(builder);
    return closed_size(builder);
}

void block_write(const block_builder_t *builder, bytes_t high, serial_t serial, uint8_t *out)
{
    bytes_t directory = bytes_of(builder->directory, builder->directory_len);
    seal_t seal = seal_of(directory, hash_bytes(high, serial));
    out = bytes_copy(bytes_copy(out, bytes_of(&seal, sizeof seal)), directory);
    bytes_copy(out, bytes_of(builder->runs, builder->runs_len));
}
