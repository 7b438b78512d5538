/*
 * Updates whose results can be checked exactly after any crash.
 *
 * The database, db.gld, has three regions, which hold ^a, ^b and ^c. In each, a writer owns one
 * subtree, whose every byte follows from how many updates of each kind it has had. A ledger, which
 * outlives the writers, notes each update before it starts, when its call has returned, and when it
 * was promised to be durable. Transactions also move money between the regions, whose sum is zero.
 */
#pragma once

#include "child.h"
#include "support/nodes.h"

enum { REGIONS = 3, WRITERS = 500 };

/* Sets of regions. */
enum { IN_A = 1, IN_B = 2, IN_C = 4, IN_ALL = 7 };

/* The size of a bulk update's values. A medium one makes the journal grow, and a large one makes a
 * checkpoint or a load take batches. */
enum { BULK_SMALL = 300, BULK_MEDIUM = 30000, BULK_LARGE = 900 << 10 };

/* Makes the database in the current folder, in place of any other, and empties the ledger. */
void workload_create(void);

typedef struct {
    scope_t scope;
    unsigned number; /* no two live writers have the same */
    uint64_t random;
    bool large; /* whether workload_step() makes large bulk updates */
} writer_t;

/* Opens the database, with all its regions. Close it even if this fails. */
status_t workload_open(scope_t *scope, const char *gld);
void workload_close(scope_t *scope);

/*
 * Checks that the writer's subtrees are as they were after one of its updates, no earlier than the
 * last acknowledged, and goes on from there. Call it first, and again after any failure.
 */
status_t workload_resume(writer_t *writer);
/* workload_open() of db.gld, and workload_resume(). */
status_t workload_start(writer_t *writer);

status_t workload_set(writer_t *writer, unsigned region);
status_t workload_transact(writer_t *writer, unsigned regions, bool durable);
status_t workload_bulk_transact(writer_t *writer, unsigned region, size_t size);
status_t workload_bulk_load(writer_t *writer, unsigned region, size_t size);
status_t workload_sync(writer_t *writer);
status_t workload_checkpoint(writer_t *writer, unsigned region);
/* Until its next merge ends, the region seals its journal early. This process takes tiny slices. */
void workload_cramp(const scope_t *scope, unsigned region);
/* One of these, at random. */
status_t workload_step(writer_t *writer);

/* Checks a writer's subtrees and the sum of the money, while any writers go on. */
status_t workload_read(const scope_t *scope, unsigned writer);
/* Checks only that sum. */
status_t workload_check_money(const scope_t *scope);
/* With no writer running: resumes each of the first `writers`, and runs region_check(). */
status_t workload_verify(const scope_t *scope, unsigned writers);
/* The same, in a scope of its own, as an assertion. */
void assert_workload_is_whole(unsigned writers);

/* After a power loss, only the durable updates are owed. */
void workload_lose_power(void);
/* How many updates have been acknowledged to a writer. */
uint64_t workload_progress(unsigned writer);
