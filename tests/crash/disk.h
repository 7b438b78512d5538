/*
 * A simulated disk under the database files of the current folder, shared by all the processes of a
 * test. The real files play the page cache. The disk has what was synced, and whatever else the
 * kernel might have written back meanwhile.
 *
 * A sync that fails behaves as on Linux: it forgets that pages were dirty, so that a later sync
 * succeeds without them, unless they were written again.
 */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Begins with all that the files now hold on the disk. `writes_back`: unasked, now and then. */
void disk_start(uint64_t seed, bool writes_back);
void disk_stop(void);
bool disk_is_simulated(void);

/*
 * With no process running: each unsynced page or sector, size and name is kept or lost at random,
 * and the files become what the disk then holds.
 */
void disk_lose_power(void);
/* The same, but keeps all except the page at this offset of one file. */
void disk_lose_page(const char *name, size_t offset);

/* For faults.c. */
void disk_sync_file(int fd, bool fails);
void disk_sync_range(const void *start, size_t len, bool fails);
void disk_maybe_write_back(void);
/*
 * Call it when a record has been copied into a journal's map. That makes its pages dirty again,
 * even one whose bytes stay as a failed sync left them, which comparing cannot tell.
 */
void disk_note_record(void);
