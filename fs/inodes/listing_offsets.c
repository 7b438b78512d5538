/* Decides when the kernel may cache a listing. A mark is one more than an offset into the parts. */
#include "inodes/listing_offsets.h"

#include "inodes/notifier.h"

enum { PARTS_MAX = 64 << 10 };

bool offsets_open(inode_t *dir, bool *keep)
{
    if (!dir->offsets)
        dir->offsets = calloc(1, sizeof *dir->offsets);
    listing_offsets_t *offsets = dir->offsets;
    if (!offsets || offsets->full || (offsets->changed && offsets->readers > 0))
        return false;
    if (offsets->changed)
        *offsets = (listing_offsets_t){.cap = offsets->cap};
    offsets->readers++;
    *keep = offsets->trusted;
    return true;
}

void offsets_close(inode_t *dir)
{
    listing_offsets_t *offsets = dir->offsets;
    offsets->trusted = true;
    if (--offsets->readers > 0 || !offsets->full)
        return;
    offsets->len = offsets->cap = 0;
    listing_offsets_t *shrunk = realloc(offsets, sizeof *offsets);
    dir->offsets = shrunk ? shrunk : offsets;
}

uint32_t offsets_add(inode_t *dir, bytes_t part)
{
    listing_offsets_t *offsets = dir->offsets;
    size_t len = offsets->len + part.len;
    if (len > offsets->cap) {
        size_t cap = len + len / 2;
        offsets = len <= PARTS_MAX ? realloc(offsets, sizeof *offsets + cap) : NULL;
        if (!offsets) {
            dir->offsets->full = true;
            return 0;
        }
        dir->offsets = offsets;
        offsets->cap = (uint32_t)cap;
    }
    uint32_t mark = offsets->len + 1;
    bytes_copy(offsets->parts + offsets->len, part);
    offsets->len = (uint32_t)len;
    return mark;
}

bytes_t offsets_find(const inode_t *dir, uint32_t mark)
{
    const listing_offsets_t *offsets = dir->offsets;
    if (!offsets || mark == 0 || mark > offsets->len || (mark > 1 && offsets->parts[mark - 2] != 0))
        return BYTES("");
    const uint8_t *part = offsets->parts + mark - 1;
    return bytes_of(part, strlen((const char *)part) + 1);
}

void offsets_note_change(inode_t *dir)
{
    listing_offsets_t *offsets = dir->offsets;
    if (!offsets)
        return;
    offsets->changed = true;
    /* The next opendir() drops the listing, but a rewinddir() would not. */
    if (offsets->readers > 0 && offsets->filled) {
        offsets->filled = false;
        notify_pages(dir->tree->mount->notifier, inode_id(dir));
    }
}
