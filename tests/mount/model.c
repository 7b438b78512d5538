/*
 * `model SEED STEPS LAG MOUNT MOUNT` has six processes work at random on three files at once: two
 * in each mount, and two through the library. Each operation is noted with the times of its start
 * and its end. Afterwards every value that was read, and every final one, must be explained by some
 * order of those operations. A read may be LAG milliseconds late. It exits 1 if one is not.
 *
 * A value says how it was made. It has the header of the replacement that began it, with the number
 * of the last edit in place, and then a line for each append.
 */
#include <err.h>
#include <fcntl.h>
#include <stdio.h>
#include <sys/mman.h>
#include <sys/wait.h>

#include "db/node.h"
#include "support/support.h"
#include "text/key.h"

enum { FILES = 3, WORKERS = 6, APPENDS_MAX = 64, EDIT_AT = 11, TEXT_MAX = 16384 };
/* A mount shows unfinished data after 200 ms, so a read beside a writer this slow is not judged. */
#define SLOW (190 * MILLISECOND)

typedef enum { NOTHING, READ, REPLACE, REMOVE, APPEND, EDIT } kind_t;

typedef struct {
    bool exists, is_whole;
    int replacement, edit; /* the numbers of operations, or 0 */
    int count, appends[APPENDS_MAX];
} reading_t;

typedef struct {
    kind_t kind;
    int file;
    bool has_read; /* an edit reads too */
    int64_t start, end;
    reading_t seen;
} operation_t;

static operation_t *operations; /* shared; number 0 is the removal that everything starts from */
static int operation_count;
static int64_t lag;

/* What one process works with. Without a root, it uses the library. */
static const char *root;
static scope_t scope;
static char text[TEXT_MAX];

static void must(status_t status)
{
    if (status != ST_OK)
        errx(1, "%s", error_text());
}

static long checked(long result, const char *call)
{
    if (result < 0)
        err(1, "%s in %s", call, root);
    return result;
}

/* Some are a few bytes long, and some several pages. */
static size_t spell_replacement(char *out, int number, int edit)
{
    size_t len = (size_t)sprintf(out, "R%08d E%08d\n", number, edit);
    size_t padding = number % 4 == 0 ? (size_t)number * 37 % 9000 : (size_t)number % 50;
    memset(out + len, 'a' + number % 26, padding);
    out[len + padding] = '\n';
    return len + padding + 1;
}

static int number_at(const char *digits)
{
    return (int)(strtoul(digits, NULL, 10) % 100000000);
}

/* It is whole if spelling out what it seems to say gives the same bytes. */
static reading_t parse(size_t len)
{
    static char expected[2 * TEXT_MAX];
    reading_t seen = {.exists = true};
    size_t at = 0;
    text[len] = '\0';
    if (len > EDIT_AT && text[0] == 'R') {
        seen.replacement = number_at(text + 1);
        seen.edit = number_at(text + EDIT_AT);
        at = spell_replacement(expected, seen.replacement, seen.edit);
    }
    while (at < len && seen.count < APPENDS_MAX) {
        seen.appends[seen.count] = number_at(text + at + 1);
        at += (size_t)sprintf(expected + at, "A%08d\n", seen.appends[seen.count++]);
    }
    seen.is_whole = len > 0 && at == len && memcmp(text, expected, len) == 0;
    return seen;
}

static const char *path_of(int file)
{
    static char path[256];
    snprintf(path, sizeof path, "%s/model/%d", root, file);
    return path;
}

static bytes_t key_of(int file)
{
    static buf_t key;
    must(key_start(&key, BYTES("model")));
    key_add(&key, bytes_of(&"0123456789"[file], 1));
    return buf_bytes(&key);
}

static void write_in_pieces(const char *path, int flags, size_t len, size_t pieces)
{
    int fd = (int)checked(open(path, O_CREAT | flags, 0644), "open");
    for (size_t i = 0; i < pieces; i++)
        checked(write(fd, text + len * i / pieces, len * (i + 1) / pieces - len * i / pieces),
                "write");
    checked(close(fd), "close");
}

static void read_file(operation_t *operation, int number, size_t piece)
{
    int fd = open(path_of(operation->file), operation->kind == EDIT ? O_RDWR : O_RDONLY);
    if (fd >= 0 || errno != ENOENT) {
        checked(fd, "open");
        size_t len = 0;
        for (long got = 1; got > 0 && len + piece < TEXT_MAX; len += (size_t)got)
            got = checked(read(fd, text + len, piece), "read");
        operation->seen = parse(len);
    }
    operation->has_read = true;
    if (operation->kind == EDIT && operation->seen.is_whole && operation->seen.replacement)
        checked(pwrite(fd, text, (size_t)sprintf(text, "%08d", number), EDIT_AT), "pwrite");
    else
        operation->kind = READ;
    if (fd >= 0)
        checked(close(fd), "close");
}

static void do_in_mount(operation_t *operation, int number, uint64_t *random)
{
    const char *path = path_of(operation->file);
    size_t pieces = 1 + random_below(random, 3);
    if (operation->kind == REPLACE && random_below(random, 4) == 0) {
        char draft[300];
        snprintf(draft, sizeof draft, "%s.%d", path, number);
        write_in_pieces(draft, O_WRONLY | O_EXCL, spell_replacement(text, number, 0), pieces);
        checked(rename(draft, path), "rename");
    } else if (operation->kind == REPLACE) {
        write_in_pieces(path, O_WRONLY | O_TRUNC, spell_replacement(text, number, 0), pieces);
    } else if (operation->kind == APPEND) {
        write_in_pieces(path, O_WRONLY | O_APPEND, (size_t)sprintf(text, "A%08d\n", number), 1);
    } else if (operation->kind != REMOVE) {
        read_file(operation, number, pieces == 1 ? 700 : 4096);
    } else if (unlink(path) < 0) {
        checked(errno == ENOENT ? 0 : -1, "unlink");
        operation->kind = NOTHING;
    }
}

/* Puts a value in `text` as a mount shows it. The length is 0 if there is none. */
static status_t get(int file, size_t *len, bool *exists)
{
    value_t value = {0};
    status_t status = node_get(&scope, key_of(file), &value);
    *exists = status == ST_OK;
    *len = *exists ? value.bytes.len : 0;
    bytes_copy(text, bytes_head(value.bytes, *len));
    if (*len && text[*len - 1] != '\n')
        text[(*len)++] = '\n';
    return status == ST_UNDEFINED ? ST_OK : status;
}

static status_t append_to_node(void *context)
{
    const operation_t *operation = context;
    size_t len;
    bool exists;
    TRY(get(operation->file, &len, &exists));
    len += (size_t)sprintf(text + len, "A%08d\n", (int)(operation - operations));
    return node_set_now(&scope, key_of(operation->file), bytes_of(text, len));
}

static void do_in_library(operation_t *operation, int number)
{
    size_t len;
    if (operation->kind == REPLACE) {
        len = spell_replacement(text, number, 0);
        must(node_set_now(&scope, key_of(operation->file), bytes_of(text, len)));
    } else if (operation->kind == REMOVE) {
        must(node_zkill(&scope, key_of(operation->file)));
    } else if (operation->kind == APPEND) {
        must(session_transact(scope.session, scope.db, (txn_options_t){0}, append_to_node,
                              operation));
    } else {
        operation->kind = READ;
        operation->has_read = true;
        must(get(operation->file, &len, &operation->seen.exists));
        if (operation->seen.exists)
            operation->seen = parse(len);
    }
}

/* Does `count` operations from number `first` on: at random, or else a read of each file. */
static void work(int first, int count, uint64_t *random, bool only_reads)
{
    static const kind_t kinds[] = {READ,    READ,   READ,   READ,   READ, READ,  REPLACE,
                                   REPLACE, APPEND, APPEND, APPEND, EDIT, REMOVE};
    if (!root) {
        must(db_open(NULL, &scope.db));
        must(session_open(&scope.session));
    }
    for (int number = first; number < first + count; number++) {
        operation_t *operation = &operations[number];
        operation->kind = only_reads ? READ : kinds[random_below(random, COUNT_OF(kinds))];
        operation->file = only_reads ? number % FILES : (int)random_below(random, FILES);
        operation->start = clock_monotonic();
        if (root)
            do_in_mount(operation, number, random);
        else
            do_in_library(operation, number);
        operation->end = clock_monotonic();
        /* The library is far faster, and would be done before the mounts had begun. */
        usleep((useconds_t)random_below(random, root ? 300 : 2000));
    }
    if (!root) {
        session_close(scope.session);
        db_close(scope.db);
    }
}

static void run_workers(char **roots, uint64_t seed, int first, int each, bool only_reads)
{
    for (int worker = 0; worker < WORKERS; worker++) {
        if (checked(fork(), "fork") > 0)
            continue;
        uint64_t random = seed * WORKERS + (uint64_t)worker;
        root = worker % 3 < 2 ? roots[worker % 3] : NULL;
        work(first + worker * each, each, &random, only_reads);
        exit(0);
    }
    for (int outcome; wait(&outcome) > 0;)
        if (outcome != 0)
            errx(1, "a worker failed");
}

static bool lists(const reading_t *seen, int append)
{
    for (int i = 0; i < seen->count; i++)
        if (seen->appends[i] == append)
            return true;
    return false;
}

static bool could_be_seen(int number, kind_t kind, const operation_t *read)
{
    return number < operation_count && operations[number].kind == kind &&
           (number == 0 || operations[number].file == read->file) &&
           operations[number].start <= read->end;
}

/* Why the value cannot have begun with `origin`, which set or removed all of it; or NULL. */
static const char *find_fault(const operation_t *read, const operation_t *origin)
{
    const reading_t *seen = &read->seen;
    const reading_t *edited = origin->kind == EDIT ? &origin->seen : &(reading_t){0};
    if (origin->kind == EDIT &&
        (edited->replacement != seen->replacement || edited->count > seen->count ||
         memcmp(edited->appends, seen->appends, (size_t)edited->count * sizeof(int)) != 0))
        return "an edit was applied to other bytes than it read";
    for (int i = 0; i < seen->count; i++) {
        if (!could_be_seen(seen->appends[i], APPEND, read))
            return "it has an append that nobody made";
        const operation_t *append = &operations[seen->appends[i]];
        if (origin->kind != EDIT && append->end < origin->start)
            return "it has an append that was replaced";
        for (int j = 0; j < i; j++)
            if (seen->appends[j] == seen->appends[i] ||
                append->end < operations[seen->appends[j]].start)
                return "its appends are repeated or out of order";
    }
    for (int number = 1; number < operation_count; number++) {
        const operation_t *other = &operations[number];
        if (other->file == read->file && other->kind > READ && origin->end < other->start &&
            other->end < read->start - lag && !lists(seen, number))
            return other->kind == APPEND ? "an append was lost" : "it is stale";
    }
    return NULL;
}

static const char *judge(const operation_t *read)
{
    const reading_t *seen = &read->seen;
    if (seen->exists && !seen->is_whole)
        return "it has bytes that nobody wrote";
    int origin = seen->edit ? seen->edit : seen->replacement;
    if (origin)
        return could_be_seen(origin, seen->edit ? EDIT : REPLACE, read)
                   ? find_fault(read, &operations[origin])
                   : "nobody wrote it";
    for (int number = 0; number < operation_count; number++)
        if (could_be_seen(number, REMOVE, read) && !find_fault(read, &operations[number]))
            return NULL;
    return "no removal explains it";
}

static bool is_beside_slow_writer(const operation_t *read)
{
    for (const operation_t *other = operations; other < operations + operation_count; other++)
        if (other->file == read->file && other->kind > READ && other->end - other->start >= SLOW &&
            other->start <= read->end && read->start <= other->end)
            return true;
    return false;
}

static void report(const operation_t *read, const char *fault)
{
    static const char *const names[] = {"nothing", "read", "replace", "remove", "append", "edit"};
    for (const operation_t *other = operations; other < operations + operation_count; other++)
        if (other->file == read->file && (other->kind > READ || other == read) &&
            other->start <= read->end && other->end >= read->start - lag - 10 * MILLISECOND)
            warnx("%td: %s from %jd to %jd us", other - operations, names[other->kind],
                  (intmax_t)(other->start - read->start) / 1000,
                  (intmax_t)(other->end - read->start) / 1000);
    errx(1, "%td read replacement %d, edit %d and %d appends: %s", read - operations,
         read->seen.replacement, read->seen.edit, read->seen.count, fault);
}

int main(int argc, char **argv)
{
    if (argc != 6)
        errx(2, "usage: model SEED STEPS LAG MOUNT MOUNT");
    int steps = number_at(argv[2]);
    lag = number_at(argv[3]) * MILLISECOND;
    operation_count = 1 + WORKERS * (steps + FILES);
    operations = mmap(NULL, (size_t)operation_count * sizeof *operations, PROT_READ | PROT_WRITE,
                      MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    if (operations == MAP_FAILED)
        err(1, "mmap");
    operations[0].kind = REMOVE;
    run_workers(argv + 4, strtoull(argv[1], NULL, 10), 1, steps, false);
    usleep((useconds_t)(lag / 1000));
    run_workers(argv + 4, 0, 1 + WORKERS * steps, FILES, true);

    int judged = 0;
    for (const operation_t *read = operations; read < operations + operation_count; read++) {
        if (!read->has_read || is_beside_slow_writer(read))
            continue;
        const char *fault = judge(read);
        if (fault)
            report(read, fault);
        judged++;
    }
    printf("%d reads were explained\n", judged);
    return 0;
}
