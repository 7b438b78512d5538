#include "engine_file/tree/pages.h"

#include "base/cleanup.h"

enum { PAGE_BRANCH = 1, PAGE_LEAF = 2, PAGE_OVERFLOW = 4 };
enum { NODE_OVERFLOWS = 1, NODE_IS_TABLE = 2 };
enum { META_PAGES = 2, DEPTH_MAX = 32 };

/* In a branch or a leaf, the 16-bit offsets of its nodes follow this, up to `lower`. */
typedef struct {
    size_t number;
    uint16_t unused, flags;
    union {
        struct {
            uint16_t lower, upper;
        };
        uint32_t length; /* of an overflow, in pages */
    };
} page_t;

/* The key follows, and in a leaf the data, or the number of its overflow page. */
typedef struct {
    uint32_t size; /* of the data; in a branch, this and `flags` are the child's number */
    uint16_t flags;
    uint16_t key_size;
} node_t;

typedef struct {
    page_t page;
    uint32_t magic, version;
    size_t address, map_size;
    pages_t pages;
} meta_page_t;

_Static_assert(sizeof(page_t) == PAGES_HEADER_SIZE, "blocks are cut to fill the rest of a page");

/* A walk through one table. */
typedef struct {
    const tree_t *tree;
    const pages_t *pages;
    uint8_t *seen; /* a bit for each page */
    const table_t *table;
    table_t counted;
    size_t last_freer; /* the free table's keys are the transactions that freed the pages */
} walk_t;

static status_t check_table(const walk_t *parent, const table_t *table);

static status_t invalid(const walk_t *walk, size_t number)
{
    return error_set(ST_DAMAGED, "%s is damaged: page %zu is invalid", walk->tree->path.text,
                     number);
}

static status_t read_at(const tree_t *tree, size_t at, void *bytes, size_t len)
{
    ssize_t got = pread(tree->fd, bytes, len, (off_t)at);
    if (got < 0)
        return error_system(errno, "cannot read %s", tree->path.text);
    return (size_t)got == len ? ST_OK : error_set(ST_DAMAGED, "%s is truncated", tree->path.text);
}

static size_t page_size(const walk_t *walk)
{
    return walk->pages->free_table.page_size;
}

static status_t mark(const walk_t *walk, size_t number)
{
    if (number < META_PAGES || number > walk->pages->last_page ||
        (walk->seen[number / 8] >> number % 8 & 1))
        return error_set(ST_DAMAGED, "%s is damaged: page %zu is used twice, or is not there",
                         walk->tree->path.text, number);
    walk->seen[number / 8] |= (uint8_t)(1 << number % 8);
    return ST_OK;
}

/* Sets `*at` to where the data lies in the file. */
static status_t check_overflow(walk_t *walk, size_t number, size_t size, size_t *at)
{
    page_t page;
    TRY(mark(walk, number));
    TRY(read_at(walk->tree, number * page_size(walk), &page, sizeof page));
    if (page.number != number || page.flags != PAGE_OVERFLOW ||
        (uint64_t)page.length * page_size(walk) < sizeof page + (uint64_t)size)
        return invalid(walk, number);
    for (size_t i = 1; i < page.length; i++)
        TRY(mark(walk, number + i));
    walk->counted.overflows += page.length;
    *at = number * page_size(walk) + sizeof page;
    return ST_OK;
}

/* A record of the free table is a count, and then that many page numbers in falling order. */
static status_t check_free_record(walk_t *walk, size_t number, bytes_t key, size_t at, size_t size)
{
    size_t freer = 0;
    if (key.len == sizeof freer)
        memcpy(&freer, key.ptr, sizeof freer);
    if (freer <= walk->last_freer || freer > walk->pages->txn_id || size < sizeof(size_t))
        return invalid(walk, number);
    walk->last_freer = freer;
    AUTO_FREE size_t *list = malloc(size);
    if (!list)
        return error_no_memory();
    TRY(read_at(walk->tree, at, list, size));
    if (list[0] >= size / sizeof *list)
        return invalid(walk, number);
    for (size_t i = 1; i <= list[0]; i++)
        TRY(mark(walk, list[i]));
    return ST_OK;
}

static status_t check_entry(walk_t *walk, size_t number, const uint8_t *page, size_t offset)
{
    node_t node;
    memcpy(&node, page + offset, sizeof node);
    bytes_t key = bytes_of(page + offset + sizeof node, node.key_size);
    size_t at = number * page_size(walk) + offset + sizeof node + key.len;
    walk->counted.entries++;
    if (node.flags == NODE_IS_TABLE && walk->table == &walk->pages->main_table &&
        node.size == sizeof(table_t)) {
        table_t table;
        memcpy(&table, key.ptr + key.len, sizeof table);
        return check_table(walk, &table);
    }
    if (node.flags == NODE_OVERFLOWS) {
        size_t overflow = 0;
        memcpy(&overflow, key.ptr + key.len, sizeof overflow);
        TRY(check_overflow(walk, overflow, node.size, &at));
    } else if (node.flags != 0) {
        return invalid(walk, number);
    }
    bool is_free = walk->table == &walk->pages->free_table;
    return is_free ? check_free_record(walk, number, key, at, node.size) : ST_OK;
}

static size_t node_offset(const uint8_t *page, size_t index)
{
    uint16_t offset = 0;
    memcpy(&offset, page + sizeof(page_t) + index * sizeof offset, sizeof offset);
    return offset;
}

/* How many nodes a page has, or 0 unless they exactly fill its end. */
static size_t count_nodes(const uint8_t *page, size_t size)
{
    page_t header;
    memcpy(&header, page, sizeof header);
    if (header.lower < sizeof header || header.lower % 2 || header.lower > header.upper)
        return 0;
    size_t count = (header.lower - sizeof header) / sizeof(uint16_t);
    uint64_t end = header.upper;
    for (size_t i = 0; i < count && end <= size; i++) {
        node_t node;
        size_t offset = node_offset(page, i);
        if (offset < header.upper || offset + sizeof node > size)
            return 0;
        memcpy(&node, page + offset, sizeof node);
        uint64_t len = sizeof node + node.key_size;
        if (header.flags == PAGE_LEAF)
            len += node.flags & NODE_OVERFLOWS ? sizeof(size_t) : node.size;
        if (offset + len > size)
            return 0;
        end += len + len % 2;
    }
    return end == size ? count : 0;
}

static status_t check_page(walk_t *walk, size_t number, unsigned depth)
{
    AUTO_FREE uint8_t *page = malloc(page_size(walk));
    if (!page)
        return error_no_memory();
    TRY(mark(walk, number));
    TRY(read_at(walk->tree, number * page_size(walk), page, page_size(walk)));
    page_t header;
    memcpy(&header, page, sizeof header);
    bool is_leaf = depth == walk->table->depth;
    size_t count = count_nodes(page, page_size(walk));
    if (header.number != number || header.flags != (is_leaf ? PAGE_LEAF : PAGE_BRANCH) || !count)
        return invalid(walk, number);
    ++*(is_leaf ? &walk->counted.leaves : &walk->counted.branches);
    for (size_t i = 0; i < count; i++) {
        node_t node;
        memcpy(&node, page + node_offset(page, i), sizeof node);
        uint64_t child = node.size | (uint64_t)(sizeof(size_t) > 4 ? node.flags : 0) << 32;
        TRY(is_leaf ? check_entry(walk, number, page, node_offset(page, i))
                    : check_page(walk, (size_t)child, depth + 1));
    }
    return ST_OK;
}

static status_t check_table(const walk_t *parent, const table_t *table)
{
    walk_t walk = {parent->tree, parent->pages, parent->seen, .table = table};
    bool has_pages = table->depth > 0 && table->depth <= DEPTH_MAX;
    if (has_pages)
        TRY(check_page(&walk, table->root, 1));
    /* The free table's flags are those of the environment that made the file. */
    unsigned flags = table == &walk.pages->free_table
                         ? (table->flags & ~(unsigned)MDB_NOSUBDIR) ^ MDB_INTEGERKEY
                         : table->flags;
    if (flags != 0 || (!has_pages && (table->depth != 0 || table->root != SIZE_MAX)) ||
        walk.counted.branches != table->branches || walk.counted.leaves != table->leaves ||
        walk.counted.overflows != table->overflows || walk.counted.entries != table->entries)
        return error_set(ST_DAMAGED, "%s is damaged: a table is not as its record says",
                         walk.tree->path.text);
    return ST_OK;
}

/* Version 0.9.70 and up are LMDB's development lines, which lead to the pages of 1.0. */
status_t pages_check_library(void)
{
    int major = 0;
    int minor = 0;
    int patch = 0;
    mdb_version(&major, &minor, &patch);
    if (major == 0 && minor == 9 && patch < 70)
        return ST_OK;
    return error_set(ST_NEWER_FORMAT,
                     "this program runs with LMDB %d.%d.%d, whose files differ: ydbfs needs a "
                     "release of LMDB 0.9",
                     major, minor, patch);
}

status_t pages_locate(const tree_t *tree, MDB_txn *txn, pages_t *pages)
{
    MDB_envinfo info;
    meta_page_t meta;
    TRY(read_at(tree, mdb_txn_id(txn) % META_PAGES * tree->page_size, &meta, sizeof meta));
    *pages = meta.pages;
    mdb_env_info(mdb_txn_env(txn), &info);
    if (info.me_last_txnid > mdb_txn_id(txn) + 1)
        return ST_RESTART;
    if (pages->txn_id != mdb_txn_id(txn) || pages->free_table.page_size != tree->page_size)
        return tree_damaged(tree, "its first pages disagree");
    return ST_OK;
}

status_t pages_check(const tree_t *tree, const pages_t *pages)
{
    AUTO_FREE uint8_t *seen = calloc(pages->last_page / 8 + 1, 1);
    if (!seen)
        return error_no_memory();
    walk_t walk = {.tree = tree, .pages = pages, .seen = seen};
    TRY(check_table(&walk, &pages->main_table));
    TRY(check_table(&walk, &pages->free_table));
    for (size_t number = META_PAGES; number <= pages->last_page; number++) {
        if (!(seen[number / 8] >> number % 8 & 1))
            return error_set(ST_DAMAGED, "%s is damaged: page %zu is neither free nor in use",
                             tree->path.text, number);
    }
    return ST_OK;
}
