/*
 * The inodes that the kernel holds, in a table by directory and name. An inode's address is its
 * node id. It knows its parent and the last part of its key, so a rename moves just one.
 *
 * A file's inode stands for one version of it (open_file.h). Any other change leaves it outdated,
 * and the next lookup makes a new one.
 */
#pragma once

#include "tree/file_tree.h"
#include "tree/spelling.h"

typedef struct inode {
    file_tree_t *tree;
    struct inode *parent;
    LIST_ENTRY(inode) unlisted; /* while it is not in the table */
    uint8_t *part;              /* what its key adds to its parent's */
    uint64_t references;        /* the kernel's lookups, children, open descriptors */
    union {
        struct opened *opened;           /* of a file: see open_file.h */
        char *report;                    /* of the control file in a relaxed mount */
        struct listing_offsets *offsets; /* of a directory: see listing_offsets.h */
    };
    struct snapshot *snapshot; /* of a single-use inode, or NULL: see retry.h */
    int64_t mtime;             /* this and the next two are what the kernel was told */
    int64_t ctime;
    uint32_t size;
    uint32_t generation; /* tells it from earlier inodes at the same address */
    uint64_t serial;     /* of a file: its st_ino, or 0 until that is chosen. See serial.h */
    uint64_t pages;      /* the hash of the contents that the kernel may keep, or 0 */
    uid_t creator;       /* another user who made it, and is shown as its owner; or 0 */
    uint16_t part_len;
    spelling_t spelling : 8;
    bool is_dir;
    bool in_table : 1;
    bool outdated : 1;
    bool removed : 1;         /* its name now means another node, or none */
    bool attributes_told : 1; /* the kernel may have its attributes */
    bool size_untold : 1;     /* the kernel may have another size than `size` */
    bool single_use : 1;      /* it was made for one open(), which has not come yet: see retry.h */
    bool odd_serial : 1;      /* its serial is not the one that its key gives */
    bool holds_serial : 1;
    uint8_t first_part[]; /* where `part` is until a rename, which saves an allocation */
} inode_t;

/* A name in a directory. */
typedef struct {
    inode_t *parent;
    spelling_t spelling;
    bytes_t part;
} slot_t;

inode_id_t inode_id(const inode_t *inode);
inode_t *inode_of(const mount_t *mount, inode_id_t id);

/* Replaces `key`. */
status_t inode_key(const inode_t *inode, buf_t *key);
/* Appends the name of the node `key`, spelt that way. */
void inode_spell(buf_t *name, bytes_t key, spelling_t spelling);

/* Whether it or a directory above it was removed. */
bool inode_is_removed(const inode_t *inode);
/* Whether the kernel may cache it: in the main tree, and not by way of an alias. */
bool inode_is_cached(const inode_t *inode);

inode_t *inode_find(slot_t slot);
/* The children of a directory that are in the table. Start with NULL. */
inode_t *inode_next_child(const inode_t *parent, const inode_t *after);

/* Makes an inode with one reference. It takes the slot from `old`, if that is not NULL. */
status_t inode_make(slot_t slot, inode_t *old, bool is_dir, inode_t **inode);
/* Makes a file's inode with one reference, and leaves it out of the table. */
status_t inode_make_unlisted(slot_t slot, inode_t **inode);
/* Puts such an inode in the table, unless a current one has its slot. */
void inode_enlist(inode_t *inode);
/* Drops references, and frees an inode that has none left. */
void inode_release(inode_t *inode, uint64_t count);
/* Takes it out of the table for good, as removed. */
void inode_remove(inode_t *inode);
/* Moves it to a slot, whose inode is removed. Without memory, this one is removed too. */
void inode_move(inode_t *inode, slot_t slot);

/* Says whether no other file may be given the serial of this inode. */
void inode_hold_serial(inode_t *inode, bool holds);
/* How many inodes hold a serial. */
size_t inode_count_holders(const file_tree_t *tree, uint64_t serial);

status_t inode_make_root(file_tree_t *tree);
/* Frees whatever the kernel still holds of a tree, with its descriptors and pending nodes. */
void inode_free_all(file_tree_t *tree);
