/*
 * Lists a directory. An entry's offset is its number, and in a cached listing also its mark in the
 * directory's listing_offsets_t. Either leads back to its key, and the listing goes on after that
 * key, so entries appear exactly once whatever happens to their neighbours.
 */
#include "calls/listing.h"

#include "inodes/listing_offsets.h"
#include "inodes/serial.h"
#include "mount/modes.h"

enum {
    NUMBER_OF_DOT = 1,
    NUMBER_OF_DOT_DOT,
    NUMBER_OF_VALUE,
    MARK_SHIFT = 40,
    /* Later entries come without inodes, so that memory does not grow with the directory. */
    INODES_PER_LISTING = 10000,
};

struct listing {
    descriptor_t descriptor;
    next_name_t names;
    bool cached;
    uint64_t first; /* the number of the first part in the trail */
    buf_t trail;    /* the last parts of the keys of the last reply, which may be taken in part */
};

/* One reply in the making. */
typedef struct {
    request_t *request;
    listing_t *listing;
    entry_sink_t *sink;
    bool begun; /* it has an entry */
    bool full;
    bytes_t key;     /* the directory's */
    uint64_t number; /* of the last entry */
} batch_t;

static void destroy(descriptor_t *descriptor)
{
    listing_t *listing = (listing_t *)descriptor;
    buf_free(&listing->trail);
    free(listing);
}

status_t listing_open(request_t *request, next_name_t names, opening_t *file)
{
    inode_t *dir = request->inode;
    STACK_BUF(key, KEY_BUF_SIZE);
    node_state_t state;
    TRY(entry_state(request, &key, &state));
    TRY(request_check_rights(request, buf_bytes(&key), R_OK));
    if (dir->outdated && !inode_is_removed(dir))
        return request_errno(request, state.type == NODE_FILE ? ESTALE : ENOENT);
    listing_t *listing = calloc(1, sizeof *listing);
    if (!listing)
        return error_no_memory();
    listing->names = names;
    descriptor_add(request->tree, &listing->descriptor, destroy);

    /* What the root and .tx list depends on who asks. */
    bool personal =
        dir->spelling == SPELT_VIEWS || (!dir->parent && request->mount->options->allow_other);
    bool keep = false;
    listing->cached = !personal && !request->mount->lacks_feed && !dir->outdated &&
                      inode_is_cached(dir) && offsets_open(dir, &keep);
    file->cache_listing = listing->cached;
    file->keep_cache = keep || !listing->cached;
    file->descriptor = listing;
    return ST_OK;
}

void listing_close(request_t *request, listing_t *listing)
{
    if (listing->cached)
        offsets_close(request->inode);
    descriptor_close(&listing->descriptor);
}

static status_t next_child(const batch_t *batch, bytes_t after, buf_t *child)
{
    const request_t *request = batch->request;
    if (batch->listing->names)
        return batch->listing->names(request, after, child);
    return shown_next_child(request->tree, batch->key, after, child);
}

static bytes_t find_in_trail(const listing_t *listing, uint64_t number)
{
    bytes_t rest = buf_bytes(&listing->trail);
    for (uint64_t at = listing->first; rest.len && at <= number; at++) {
        bytes_t part = bytes_head(rest, strlen((const char *)rest.ptr) + 1);
        if (at == number)
            return part;
        rest = bytes_after(rest, part.len);
    }
    return BYTES("");
}

/* For a seekdir() to an old place: counts from the start. Leaves `after` empty past the end. */
static status_t count_to(const batch_t *batch, buf_t *after)
{
    STACK_BUF(child, KEY_BUF_SIZE);
    for (uint64_t at = NUMBER_OF_VALUE; at < batch->number; at++) {
        TRY(next_child(batch, buf_bytes(after), &child));
        TRY(buf_set(after, buf_bytes(&child)));
        if (child.len == 0)
            break;
    }
    return ST_OK;
}

/* Finds the key of the child at `offset`, and starts a new trail with it. */
static status_t resume(batch_t *batch, uint64_t offset, buf_t *after)
{
    listing_t *listing = batch->listing;
    batch->number = offset & ((UINT64_C(1) << MARK_SHIFT) - 1);
    if (batch->number > NUMBER_OF_VALUE) {
        bytes_t part = offsets_find(batch->request->inode, (uint32_t)(offset >> MARK_SHIFT));
        if (part.len == 0)
            part = find_in_trail(listing, batch->number);
        if (part.len) {
            buf_add(after, batch->key);
            buf_add(after, part);
        } else {
            TRY(count_to(batch, after));
        }
        TRY(buf_status(after));
        batch->full = after->len == 0;
    }
    listing->first = after->len ? batch->number : NUMBER_OF_VALUE + 1;
    return buf_set(&listing->trail, bytes_after(buf_bytes(after), after->len ? batch->key.len : 0));
}

static void emit(batch_t *batch, const char *name, const dir_entry_t *entry, uint64_t offset)
{
    batch->sink->add(batch->sink, name, entry, (off_t)offset);
    batch->begun = true;
}

static bool has_room(batch_t *batch, const char *name)
{
    batch->full |= !batch->sink->has_room(batch->sink, name);
    return !batch->full;
}

static void add_dots(batch_t *batch)
{
    static const char *const names[] = {".", ".."};
    while (batch->number < NUMBER_OF_DOT_DOT && has_room(batch, names[batch->number])) {
        bytes_t key = batch->number && batch->key.len ? key_parent(batch->key) : batch->key;
        dir_entry_t entry = {.attr.st_ino = serial_of_dir(batch->request->tree, key, SPELT_PLAIN),
                             .attr.st_mode = S_IFDIR};
        emit(batch, names[batch->number], &entry, batch->number + 1);
        batch->number++;
    }
}

/* In a view, an entry with attributes would make the transaction depend on every value. */
static status_t describe(const batch_t *batch, slot_t slot, bytes_t key, dir_entry_t *entry)
{
    file_tree_t *tree = batch->request->tree;
    bool views = slot.parent->spelling == SPELT_VIEWS;
    *entry = (dir_entry_t){0};
    if (batch->sink->wants_inodes && batch->number < INODES_PER_LISTING && !views &&
        inode_is_cached(slot.parent)) {
        STACK_BUF(value, 4096);
        node_state_t state;
        TRY(shown_state_for_listing(tree, key, slot.spelling, &value, &state));
        return state.type == NODE_ABSENT ? ST_OK : entry_make(slot, key, &state, entry);
    }
    bool is_dir = views;
    if (slot.spelling == SPELT_PLAIN && !views)
        TRY(shown_is_dir(tree, key, &is_dir));
    entry->attr.st_ino =
        views ? serial_of_dir(tree, key, SPELT_VIEWS) : serial_of_name(slot, key, is_dir);
    entry->attr.st_mode = is_dir ? S_IFDIR : S_IFREG;
    return ST_OK;
}

static bool is_hidden(const batch_t *batch, bytes_t key, bytes_t name)
{
    const request_t *request = batch->request;
    if (name.len <= request->mount->name_max)
        return !request->inode->parent &&
               !(modes_rights(request->mount, &request->caller, key) & R_OK);
    error_format("%s is left out of listings: this kernel takes names of up to %zu bytes",
                 GLOBAL_LABEL(key), request->mount->name_max);
    errors_add(&request->mount->errors, request->uid, "");
    return true;
}

/* Adds the next entry, if there is room. */
static status_t add_node(batch_t *batch, bytes_t key, spelling_t spelling)
{
    inode_t *dir = batch->request->inode;
    slot_t slot = {dir, spelling, bytes_after(key, batch->key.len)};
    STACK_BUF(name, 256);
    inode_spell(&name, key, spelling);
    const char *text = buf_string(&name);
    TRY(buf_status(&name));
    bool hidden = is_hidden(batch, key, buf_bytes(&name));
    if (!hidden && !has_room(batch, text))
        return ST_OK;

    buf_add(&batch->listing->trail, slot.part);
    TRY(buf_status(&batch->listing->trail));
    dir_entry_t entry = {0};
    if (!hidden)
        TRY(describe(batch, slot, key, &entry));
    batch->number++;
    if (entry.attr.st_mode) {
        uint64_t mark = batch->listing->cached && slot.part.len ? offsets_add(dir, slot.part) : 0;
        emit(batch, text, &entry, mark << MARK_SHIFT | batch->number);
    }
    return ST_OK;
}

static status_t add_entries(batch_t *batch, buf_t *after)
{
    add_dots(batch);
    if (!batch->full && batch->number < NUMBER_OF_VALUE) {
        bool has_value = false;
        if (batch->key.len)
            TRY(shown_has_value(batch->request->tree, batch->key, &has_value));
        if (has_value)
            TRY(add_node(batch, batch->key, SPELT_VALUE));
        else
            batch->number++;
    }
    STACK_BUF(child, KEY_BUF_SIZE);
    while (!batch->full) {
        TRY(next_child(batch, buf_bytes(after), &child));
        if (child.len == 0)
            break;
        TRY(add_node(batch, buf_bytes(&child), SPELT_PLAIN));
        TRY(buf_set(after, buf_bytes(&child)));
    }
    return ST_OK;
}

status_t listing_read(request_t *request, listing_t *listing, off_t offset, entry_sink_t *sink)
{
    STACK_BUF(key, KEY_BUF_SIZE);
    STACK_BUF(after, KEY_BUF_SIZE);
    if (inode_is_removed(request->inode))
        return ST_OK;
    if (listing->cached)
        request->inode->offsets->filled = true;
    TRY(inode_key(request->inode, &key));
    batch_t batch = {request, listing, sink, .key = buf_bytes(&key)};
    TRY(resume(&batch, (uint64_t)offset, &after));
    status_t status = add_entries(&batch, &after);
    /* The entries so far hold references, so they go out; the next request meets the failure. */
    return batch.begun ? ST_OK : status;
}
