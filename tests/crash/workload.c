#include "workload.h"

#include <inttypes.h>
#include <stdatomic.h>
#include <stdio.h>
#include <sys/mman.h>

#include "db/loader.h"
#include "engine_file/store.h"
#include "files.h"
#include "text/key.h"
#include "text/zwr.h"

/*
 * A writer's subtree:
 *
 *   ("set")         the latest plain set
 *   ("txn")         the latest transaction
 *   ("txn",n,...)   two nodes, one with a long key, for each of the latest KEPT transactions
 *   ("bulk",i)      the BULK_NODES nodes of the latest bulk update
 */
typedef enum { SET, TXN, BULK, KINDS } kind_t;
enum { KEPT = 4, BULK_NODES = 9, LONG_SUBSCRIPT = 600, HISTORY = 1024 };
enum { CRAMPED_GENERATION = 2000, CRAMPED_SLICE = 3 };

/* How many updates of each kind a subtree has had. Their sum is its age. */
typedef struct {
    uint64_t of[KINDS];
} counts_t;

typedef struct {
    _Atomic uint64_t started, acknowledged, durable; /* ages */
    counts_t history[HISTORY];                       /* by age */
} account_t;

static account_t (*ledger)[REGIONS];

void workload_create(void)
{
    size_t size = WRITERS * sizeof *ledger;
    if (ledger)
        munmap(ledger, size);
    ledger = shared_memory(size);
    remove_files("*.dat*");
    make_database("db", SECOND_REGION "add -segment T -file=third.dat\nadd -region T -dyn=T\n"
                                      "add -name c* -region=T\n");
}

status_t workload_open(scope_t *scope, const char *gld)
{
    *scope = (scope_t){0};
    TRY(db_open(gld, &scope->db));
    for (size_t i = 0; i < REGIONS; i++) {
        region_t *region = NULL;
        TRY(db_region(scope->db, i, &region));
    }
    return session_open(&scope->session);
}

void workload_close(scope_t *scope)
{
    if (scope->session)
        session_close(TAKE(scope->session));
    if (scope->db)
        db_close(TAKE(scope->db));
}

static region_t *region_at(const scope_t *scope, unsigned index)
{
    region_t *region = NULL;
    db_region(scope->db, index, &region); /* open already */
    return region;
}

/* Keys and values. They need no allocation, and each lives until the next is made. */

typedef struct {
    const scope_t *scope;
    unsigned writer, region;
} subtree_t;

static void add_number(buf_t *key, uint64_t number)
{
    char text[24];
    snprintf(text, sizeof text, "%" PRIu64, number);
    key_add(key, bytes_of_string(text));
}

static buf_t *global_key(unsigned region)
{
    static uint8_t storage[2 * KEY_BUF_SIZE];
    static buf_t key = {.ptr = storage, .cap = sizeof storage, .borrowed = true};
    key_start(&key, bytes_of(&"abc"[region], 1));
    return &key;
}

/* A `number` of 0 is left out. */
static bytes_t key_in(subtree_t tree, kind_t kind, uint64_t number, bool is_long)
{
    static const char *const names[] = {"set", "txn", "bulk"};
    buf_t *key = global_key(tree.region);
    add_number(key, tree.writer);
    key_add(key, bytes_of_string(names[kind]));
    if (number > 0)
        add_number(key, number);
    if (is_long) {
        char padding[LONG_SUBSCRIPT];
        memset(padding, 'k', sizeof padding);
        key_add(key, bytes_of(padding, sizeof padding));
    }
    return buf_bytes(key);
}

static value_t value_for(uint64_t count, size_t size)
{
    static uint8_t bytes[BULK_LARGE];
    memset(bytes, (int)(1 + count % 255), size);
    memcpy(bytes, &count, sizeof count);
    return (value_t){bytes_of(bytes, size), 0, 0};
}

/* Most are short, and some span pages. */
static size_t size_for(uint64_t count)
{
    uint64_t most = random_below(&count, 4) == 0 ? 9000 : 200;
    return sizeof count + random_below(&count, most);
}

/* Checking. */

static status_t read_number(const scope_t *scope, bytes_t key, uint64_t *number, size_t *size)
{
    value_t value = {0};
    status_t status = node_get(scope, key, &value);
    *number = 0;
    *size = value.bytes.len;
    if (status == ST_OK && *size >= sizeof *number)
        memcpy(number, value.bytes.ptr, sizeof *number);
    return status == ST_UNDEFINED ? ST_OK : status;
}

static status_t expect_node(subtree_t tree, bytes_t key, value_t expected, size_t *nodes)
{
    value_t value = {0};
    status_t status = node_get(tree.scope, key, &value);
    ++*nodes;
    if (status == ST_UNDEFINED || (status == ST_OK && !bytes_equal(value.bytes, expected.bytes)))
        return error_set(ST_UNEXPECTED, "%s is missing or wrong", GLOBAL_LABEL(key));
    return status;
}

static status_t expect_nodes(subtree_t tree, counts_t counts, size_t bulk_size, size_t *nodes)
{
    for (kind_t kind = SET; kind <= TXN; kind++) {
        uint64_t n = counts.of[kind];
        if (n > 0)
            TRY(expect_node(tree, key_in(tree, kind, 0, false), value_for(n, size_for(n)), nodes));
    }
    for (uint64_t n = counts.of[TXN]; n > 0 && n + KEPT > counts.of[TXN]; n--) {
        TRY(expect_node(tree, key_in(tree, TXN, n, false), value_for(n, 20), nodes));
        TRY(expect_node(tree, key_in(tree, TXN, n, true), value_for(n, 30), nodes));
    }
    for (uint64_t i = 1; counts.of[BULK] > 0 && i <= BULK_NODES; i++) {
        value_t expected = value_for(counts.of[BULK], bulk_size);
        TRY(expect_node(tree, key_in(tree, BULK, i, false), expected, nodes));
    }
    return ST_OK;
}

static status_t count_node(void *count, bytes_t key, value_t value)
{
    (void)key, (void)value;
    ++*(size_t *)count;
    return ST_OK;
}

static status_t read_subtree(subtree_t tree, counts_t *counts)
{
    size_t size = 0;
    for (kind_t kind = SET; kind < KINDS; kind++)
        TRY(read_number(tree.scope, key_in(tree, kind, kind == BULK, false), &counts->of[kind],
                        &size));
    size_t expected = 0;
    size_t found = 0;
    TRY(expect_nodes(tree, *counts, size, &expected));
    bytes_t root = key_parent(key_in(tree, SET, 0, false));
    TRY(node_walk(tree.scope, root, count_node, &found));
    if (found != expected)
        return error_set(ST_UNEXPECTED, "%s has %zu nodes, not %zu", GLOBAL_LABEL(root), found,
                         expected);
    return ST_OK;
}

status_t workload_check_money(const scope_t *scope)
{
    uint64_t sum = 0;
    for (unsigned region = 0; region < REGIONS; region++) {
        uint64_t money = 0;
        size_t size = 0;
        TRY(read_number(scope, buf_bytes(global_key(region)), &money, &size));
        sum += money;
    }
    return sum == 0 ? ST_OK : error_set(ST_UNEXPECTED, "a transaction over regions is torn");
}

typedef struct {
    const scope_t *scope;
    unsigned writer;
    counts_t counts[REGIONS];
} reading_t;

static uint64_t age_of(counts_t counts)
{
    return counts.of[SET] + counts.of[TXN] + counts.of[BULK];
}

/* A transaction must never see a wrong state, so a later conflict does not excuse one. */
static status_t read_all(void *context)
{
    reading_t *reading = context;
    for (unsigned region = 0; region < REGIONS; region++)
        TRY(read_subtree((subtree_t){reading->scope, reading->writer, region},
                         &reading->counts[region]));
    return workload_check_money(reading->scope);
}

static status_t read_and_compare(reading_t *reading)
{
    const account_t *accounts = ledger[reading->writer];
    uint64_t owed[REGIONS];
    for (unsigned region = 0; region < REGIONS; region++)
        owed[region] = accounts[region].acknowledged;
    TRY(session_transact(reading->scope->session, NULL, (txn_options_t){0}, read_all, reading));
    for (unsigned region = 0; region < REGIONS; region++) {
        uint64_t age = age_of(reading->counts[region]);
        uint64_t started = accounts[region].started;
        if (age < owed[region] || age > started)
            return error_set(ST_UNEXPECTED,
                             "^%c(%u) has had %" PRIu64 " updates, not %" PRIu64 " to %" PRIu64,
                             "abc"[region], reading -> writer, age, owed[region], started);
    }
    return ST_OK;
}

status_t workload_read(const scope_t *scope, unsigned writer)
{
    return read_and_compare(&(reading_t){.scope = scope, .writer = writer});
}

status_t workload_resume(writer_t *writer)
{
    /* An update whose writer died may yet appear, until someone has taken the region's mutex. */
    for (unsigned region = 0; region < REGIONS; region++) {
        store_t *store = store_of(region_at(&writer->scope, region));
        if (store->is_user) {
            TRY(store_lock(store, ENDLESS_PATIENCE));
            store_unlock(store);
        }
    }
    reading_t reading = {.scope = &writer->scope, .writer = writer->number};
    TRY(read_and_compare(&reading));
    for (unsigned region = 0; region < REGIONS; region++) {
        account_t *account = &ledger[writer->number][region];
        uint64_t age = age_of(reading.counts[region]);
        if (memcmp(&account->history[age % HISTORY], &reading.counts[region], sizeof(counts_t)))
            return error_set(ST_UNEXPECTED, "^%c(%u) has an update, but lacks an earlier one",
                             "abc"[region], writer -> number);
        account->acknowledged = account->started = age;
    }
    return ST_OK;
}

status_t workload_start(writer_t *writer)
{
    TRY(workload_open(&writer->scope, "db.gld"));
    return workload_resume(writer);
}

status_t workload_verify(const scope_t *scope, unsigned writers)
{
    for (unsigned number = 0; number < writers; number++)
        TRY(workload_resume(&(writer_t){.scope = *scope, .number = number}));
    for (unsigned region = 0; region < REGIONS; region++)
        TRY(region_check(region_at(scope, region)));
    return ST_OK;
}

void assert_workload_is_whole(unsigned writers)
{
    scope_t scope;
    assert_ok(workload_open(&scope, "db.gld"));
    assert_ok(workload_verify(&scope, writers));
    workload_close(&scope);
}

void workload_lose_power(void)
{
    for (unsigned region = 0; region < REGIONS; region++)
        ledger[0][region].acknowledged = ledger[0][region].durable;
}

uint64_t workload_progress(unsigned writer)
{
    uint64_t sum = 0;
    for (unsigned region = 0; region < REGIONS; region++)
        sum += ledger[writer][region].acknowledged;
    return sum;
}

/* Updating. */

typedef struct {
    writer_t *writer;
    unsigned regions;
    uint64_t count[REGIONS]; /* of this kind, with this update */
    size_t size;             /* of a bulk update's values */
} update_t;

static update_t start_update(writer_t *writer, unsigned regions, kind_t kind)
{
    update_t update = {.writer = writer, .regions = regions};
    for (unsigned region = 0; region < REGIONS; region++) {
        account_t *account = &ledger[writer->number][region];
        if (!(regions >> region & 1))
            continue;
        counts_t counts = account->history[account->started % HISTORY];
        update.count[region] = ++counts.of[kind];
        account->history[(account->started + 1) % HISTORY] = counts;
        account->started++;
    }
    return update;
}

static status_t acknowledge(const writer_t *writer, unsigned regions, bool durable)
{
    for (unsigned region = 0; region < REGIONS; region++) {
        account_t *account = &ledger[writer->number][region];
        if (regions >> region & 1)
            account->acknowledged = account->started;
        if (regions >> region & 1 && durable)
            account->durable = account->started;
    }
    return ST_OK;
}

static subtree_t subtree_of(const writer_t *writer, unsigned region)
{
    return (subtree_t){&writer->scope, writer->number, region};
}

status_t workload_set(writer_t *writer, unsigned region)
{
    uint64_t n = start_update(writer, 1U << region, SET).count[region];
    bytes_t key = key_in(subtree_of(writer, region), SET, 0, false);
    TRY(node_set(&writer->scope, key, value_for(n, size_for(n))));
    return acknowledge(writer, 1U << region, false);
}

static status_t add_money(const scope_t *scope, unsigned region, uint64_t amount)
{
    uint64_t money = 0;
    size_t size = 0;
    bytes_t key = buf_bytes(global_key(region));
    TRY(read_number(scope, key, &money, &size));
    return node_set(scope, key, value_for(money + amount, sizeof money));
}

static status_t transact(void *context)
{
    const update_t *update = context;
    const scope_t *scope = &update->writer->scope;
    uint64_t moved = 0;
    for (unsigned region = 0; region < REGIONS; region++) {
        subtree_t tree = subtree_of(update->writer, region);
        uint64_t n = update->count[region];
        if (n == 0)
            continue;
        TRY(node_set(scope, key_in(tree, TXN, 0, false), value_for(n, size_for(n))));
        TRY(node_set(scope, key_in(tree, TXN, n, false), value_for(n, 20)));
        TRY(node_set(scope, key_in(tree, TXN, n, true), value_for(n, 30)));
        if (n > KEPT)
            TRY(node_kill(scope, key_in(tree, TXN, n - KEPT, false)));
        bool is_last = update->regions >> region == 1;
        uint64_t amount = is_last ? -moved : random_next(&update->writer->random);
        TRY(add_money(scope, region, amount));
        moved += amount;
    }
    return ST_OK;
}

status_t workload_transact(writer_t *writer, unsigned regions, bool durable)
{
    update_t update = start_update(writer, regions, TXN);
    TRY(session_transact(writer->scope.session, writer->scope.db,
                         (txn_options_t){.durable = durable}, transact, &update));
    return acknowledge(writer, regions, durable);
}

static status_t transact_in_bulk(void *context)
{
    const update_t *update = context;
    unsigned region = (unsigned)__builtin_ctz(update->regions);
    value_t value = value_for(update->count[region], update->size);
    for (uint64_t i = 1; i <= BULK_NODES; i++)
        TRY(node_set(&update->writer->scope,
                     key_in(subtree_of(update->writer, region), BULK, i, false), value));
    return ST_OK;
}

status_t workload_bulk_transact(writer_t *writer, unsigned region, size_t size)
{
    update_t update = start_update(writer, 1U << region, BULK);
    update.size = size;
    TRY(session_transact(writer->scope.session, NULL, (txn_options_t){0}, transact_in_bulk,
                         &update));
    return acknowledge(writer, 1U << region, false);
}

status_t workload_bulk_load(writer_t *writer, unsigned region, size_t size)
{
    value_t value = value_for(start_update(writer, 1U << region, BULK).count[region], size);
    AUTO(loader_close) loader_t *loader = NULL;
    TRY(loader_open(writer->scope.db, &loader));
    for (uint64_t i = 1; i <= BULK_NODES; i++)
        TRY(loader_add(loader, key_in(subtree_of(writer, region), BULK, i, false), value.bytes));
    TRY(loader_commit(loader));
    return acknowledge(writer, 1U << region, true);
}

status_t workload_sync(writer_t *writer)
{
    TRY(db_sync(writer->scope.db));
    return acknowledge(writer, IN_ALL, true);
}

status_t workload_checkpoint(writer_t *writer, unsigned region)
{
    TRY(checkpoint_now(region_at(&writer->scope, region)));
    return acknowledge(writer, 1U << region, true);
}

void workload_cramp(const scope_t *scope, unsigned region)
{
    store_t *store = store_of(region_at(scope, region));
    store->slice_keys = CRAMPED_SLICE;
    if (store->is_user)
        store->journal.shared->limit = CRAMPED_GENERATION;
}

status_t workload_step(writer_t *writer)
{
    unsigned region = (unsigned)random_below(&writer->random, REGIONS);
    if (random_below(&writer->random, 2) == 0)
        workload_cramp(&writer->scope, region);
    uint64_t dice = random_below(&writer->random, 32);
    if (dice < 10)
        return workload_set(writer, region);
    if (dice < 20)
        return workload_transact(writer, 1U << region, dice < 13);
    if (dice < 25)
        return workload_transact(writer, dice < 22 ? IN_ALL : IN_ALL ^ (1U << region), dice % 2);
    if (dice < 26)
        return workload_sync(writer);
    if (dice < 29)
        return workload_checkpoint(writer, region);
    size_t size = region > 0 ? BULK_SMALL : writer->large ? BULK_LARGE : BULK_MEDIUM;
    return dice < 31 ? workload_bulk_transact(writer, region, size)
                     : workload_bulk_load(writer, region, size);
}
