/* An inode holds its serial while it is open, and for as long as that serial is not its key's. */
#include "inodes/serial.h"

#include "base/hash.h"
#include "inodes/notifier.h"
#include "inodes/open_file.h"

static uint64_t hash_key(const file_tree_t *tree, bytes_t key, uint64_t variant)
{
    return (hash_bytes(key, tree->seed + variant) >> 2) + 1;
}

uint64_t serial_of_dir(const file_tree_t *tree, bytes_t key, spelling_t spelling)
{
    return hash_key(tree, key, spelling == SPELT_ALIAS ? SPELT_PLAIN : spelling);
}

/* A node's value is one file, whether it is spelt NAME or NAME@@/_value. */
static uint64_t candidate(const file_tree_t *tree, bytes_t key, uint64_t number)
{
    return hash_key(tree, key, SPELT_VALUE + (number << 32));
}

static bool is_read_as_superseded(const version_t *versions, uint64_t serial)
{
    for (const version_t *version = versions; version; version = version->next)
        for (opener_t *opener = version->openers; opener; opener = opener->next)
            if (version->superseded && flags_read(opener->flags) && !flags_append(opener->flags) &&
                handle_of(opener)->inode->serial == serial)
                return true;
    return false;
}

/* One `>` after another is the same file, as on a disk: `cp` refuses a file whose serial changes.
 */
static bool has_another_file(const opener_t *opener)
{
    const version_t *version = opener->version;
    return version->superseded && !(version->overwritten && (opener->replaces || opener->closing));
}

/* The serial under which the node's present file is open, or 0. */
static uint64_t serial_of_open(const file_tree_t *tree, bytes_t key)
{
    const version_t *versions = version_first(tree, key);
    for (const version_t *version = versions; version; version = version->next) {
        for (opener_t *opener = version->openers; opener; opener = opener->next) {
            uint64_t serial = handle_of(opener)->inode->serial;
            if (serial && !has_another_file(opener) && !is_read_as_superseded(versions, serial))
                return serial;
        }
    }
    return 0;
}

static uint64_t choose(const file_tree_t *tree, bytes_t key)
{
    uint64_t serial = serial_of_open(tree, key);
    for (uint64_t number = 0; !serial; number++) {
        serial = candidate(tree, key, number);
        if (inode_count_holders(tree, serial) > 0)
            serial = 0;
    }
    return serial;
}

uint64_t serial_of_name(slot_t slot, bytes_t key, bool is_dir)
{
    const file_tree_t *tree = slot.parent->tree;
    if (is_dir)
        return serial_of_dir(tree, key, slot.spelling);
    const inode_t *inode = tree->serials.count ? inode_find(slot) : NULL;
    return inode && inode->serial && !inode->outdated ? inode->serial : choose(tree, key);
}

static void forget(inode_t *inode)
{
    inode_hold_serial(inode, false);
    inode->serial = 0;
    inode->odd_serial = false;
}

uint64_t serial_of_inode(inode_t *inode, bytes_t key)
{
    if (inode->is_dir || inode->spelling == SPELT_CONTROL)
        return serial_of_dir(inode->tree, key, inode->spelling);
    if (!inode->serial) {
        inode->serial = choose(inode->tree, key);
        inode->odd_serial = inode->serial != candidate(inode->tree, key, 0);
        inode_hold_serial(inode, inode->odd_serial || inode->opened);
    }
    return inode->serial;
}

void serial_note_open(inode_t *inode, bytes_t key, bool may_differ)
{
    uint64_t old = inode->serial;
    bool is_first = !inode->opened->handles->next;
    if (is_first && may_differ &&
        (inode->single_use || inode_count_holders(inode->tree, old) > inode->holds_serial))
        forget(inode);
    if (serial_of_inode(inode, key) != old && inode->attributes_told)
        notify_attributes(inode->tree->mount->notifier, inode_id(inode));
    inode_hold_serial(inode, true);
}

void serial_note_move(inode_t *inode)
{
    for (inode_t *child = NULL; inode->is_dir && (child = inode_next_child(inode, child));)
        serial_note_move(child);
    if (open_file_version(inode))
        inode->odd_serial = true;
    else
        forget(inode);
}
