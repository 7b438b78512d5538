/*
 * `model [-clp] SEED STEPS MOUNT MOUNT` has six processes work at random on three files at once:
 * two in each mount, and two through the library. Each operation is noted with the times of its
 * start and its end. Afterwards every value that was read, and every final one, must be explained
 * by some order of those operations. It exits 1 if one is not.
 *
 *   -c  all crowd on one file, and remove it often, so that it changes in the middle of an open()
 *   -l  a mount may be late to show what others commit, as with a remote engine
 *   -p  the second mount's daemon sees no pids, so a descriptor that can read commits by fsync()
 *
 * A value says how it was made. It has the header of the replacement that began it, with the number
 * of the last edit in place, and then a line for each append.
 */
#include <ctype.h>
#include <err.h>
#include <fcntl.h>
#include <stdio.h>
#include <sys/file.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/uio.h>
#include <sys/wait.h>

#include "db/node.h"
#include "support/support.h"
#include "text/key.h"

enum { FILES = 3, WORKERS = 6, APPENDS_MAX = 64, EDIT_AT = 11 };
enum { LONG_APPEND = 3000, TEXT_MAX = 65536 };
/* A mount shows unfinished data after 200 ms, so a read beside a writer this slow is not judged. */
#define SLOW (190 * MILLISECOND)

typedef enum { NOTHING, READ, REPLACE, REMOVE, APPEND, EDIT } kind_t;
typedef enum { FIRST_MOUNT, SECOND_MOUNT, LIBRARY, PLACES } place_t;

typedef struct {
    bool exists, is_whole;
    int replacement, edit; /* the numbers of operations, or 0 */
    int count, appends[APPENDS_MAX];
    size_t len, right; /* how many bytes it has, and how many of them are as expected */
    char wrong[12];    /* those that come next */
} reading_t;

typedef struct {
    kind_t kind;
    place_t place;
    int file;
    bool has_read;    /* an edit reads too */
    bool may_be_late; /* it may miss what was committed in another place */
    int64_t start, end;
    reading_t seen;
} operation_t;

static operation_t *operations; /* shared; number 0 is the removal that everything starts from */
static int operation_count;
static bool is_crowded, mounts_are_late, second_lacks_pids;

/* What one process works with. Without a root, it uses the library. */
static place_t place;
static const char *root;
static uint64_t dice;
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

/* Some reach into another page, where a mapping faults unless the kernel has the new size. */
static size_t spell_append(char *out, int number)
{
    return (size_t)sprintf(out, "A%08d%*s\n", number, number % 8 == 0 ? LONG_APPEND : 0, "");
}

static int number_at(const char *digits)
{
    return (int)(strtoul(digits, NULL, 10) % 100000000);
}

/* It is whole if spelling out what it seems to say gives the same bytes. */
static reading_t parse(size_t len)
{
    static char expected[2 * TEXT_MAX];
    reading_t seen = {.exists = true, .len = len};
    size_t at = 0;
    text[len] = '\0';
    if (len > EDIT_AT && text[0] == 'R') {
        seen.replacement = number_at(text + 1);
        seen.edit = number_at(text + EDIT_AT);
        at = spell_replacement(expected, seen.replacement, seen.edit);
    }
    while (at < len && seen.count < APPENDS_MAX) {
        seen.appends[seen.count] = number_at(text + at + 1);
        at += spell_append(expected + at, seen.appends[seen.count++]);
    }
    while (seen.right < len && seen.right < at && text[seen.right] == expected[seen.right])
        seen.right++;
    for (size_t i = 0; i + 1 < sizeof seen.wrong && seen.right + i < len; i++)
        seen.wrong[i] = isprint((uint8_t)text[seen.right + i]) ? text[seen.right + i] : '?';
    seen.is_whole = len > 0 && at == len && seen.right == len;
    return seen;
}

static bool one_in(uint64_t chances)
{
    return random_below(&dice, chances) == 0;
}

/* By its other name a file has another inode, so the kernel's lock on one does not order them. */
static const char *path_of(int file, bool may_be_alias)
{
    static char path[256];
    snprintf(path, sizeof path, "%s/model/%d%s", root, file,
             may_be_alias && one_in(6) ? "@@/_value" : "");
    return path;
}

static bytes_t key_of(int file)
{
    static buf_t key;
    must(key_start(&key, BYTES("model")));
    key_add(&key, bytes_of(&"0123456789"[file], 1));
    return buf_bytes(&key);
}

/* Lets the others in halfway through an operation, or has a child close a copy of each file. */
static void dawdle(void)
{
    if (one_in(4))
        usleep((useconds_t)random_below(&dice, 1000));
    if (!one_in(16))
        return;
    pid_t child = (pid_t)checked(fork(), "fork");
    if (child == 0)
        _exit(0);
    checked(waitpid(child, NULL, 0), "waitpid");
}

static bool lacks_pids(void)
{
    return place == SECOND_MOUNT && second_lacks_pids;
}

static void close_written(int fd, int flags)
{
    if ((flags & O_RDWR) && lacks_pids())
        checked(fsync(fd), "fsync");
    checked(close(fd), "close");
}

/* At times from more buffers than the kernel sends at once. */
static void write_piece(int fd, char *bytes, size_t len)
{
    struct iovec buffers[300];
    size_t count = len > COUNT_OF(buffers) && one_in(4) ? COUNT_OF(buffers) : 1;
    for (size_t i = 0; i < count; i++)
        buffers[i] =
            (struct iovec){bytes + len * i / count, len * (i + 1) / count - len * i / count};
    checked(writev(fd, buffers, (int)count), "writev");
}

static void write_in_pieces(const char *path, int flags, size_t len, size_t pieces)
{
    flags |= O_CREAT | (one_in(3) ? O_RDWR : O_WRONLY);
    int fd = (int)checked(open(path, flags, 0644), "open");
    for (size_t i = 0; i < pieces; i++) {
        size_t from = len * i / pieces;
        dawdle();
        write_piece(fd, text + from, len * (i + 1) / pieces - from);
    }
    close_written(fd, flags);
}

static size_t read_in_pieces(int fd)
{
    size_t len = 0, piece = one_in(3) ? 700 : 4096;
    for (long got = 1; got > 0 && len + piece < TEXT_MAX; len += (size_t)got) {
        got = checked(read(fd, text + len, piece), "read");
        dawdle();
    }
    return len;
}

static size_t read_by_mapping(int fd)
{
    struct stat file;
    usleep((useconds_t)random_below(&dice, 2000)); /* the file may grow meanwhile */
    checked(fstat(fd, &file), "fstat");
    size_t len = file.st_size < TEXT_MAX ? (size_t)file.st_size : TEXT_MAX - 1;
    if (len == 0)
        return 0;
    void *bytes = mmap(NULL, len, PROT_READ, MAP_SHARED, fd, 0);
    checked(bytes == MAP_FAILED ? -1 : 0, "mmap");
    dawdle();
    memcpy(text, bytes, len);
    munmap(bytes, len);
    return len;
}

static void write_by_mapping(int fd, size_t len)
{
    char *bytes = mmap(NULL, EDIT_AT + len, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
    checked(bytes == MAP_FAILED ? -1 : 0, "mmap");
    memcpy(bytes + EDIT_AT, text, len);
    munmap(bytes, EDIT_AT + len);
}

/* An edit that finds no header to change is only a read. */
static void read_and_edit(operation_t *operation, int number)
{
    bool edits = operation->kind == EDIT;
    /* Without a pid, O_APPEND is taken for O_CREAT. */
    int to_read = one_in(4) && !lacks_pids() ? O_RDWR | O_APPEND : O_RDONLY;
    int fd = open(path_of(operation->file, true), edits ? O_RDWR : to_read);
    operation->kind = READ;
    operation->has_read = true;
    if (fd < 0 && errno == ENOENT)
        return;
    checked(fd, "open");
    bool locks = one_in(8);
    if (locks)
        checked(flock(fd, edits ? LOCK_EX : LOCK_SH), "flock");
    operation->may_be_late &= !edits;
    operation->seen = parse(one_in(3) ? read_by_mapping(fd) : read_in_pieces(fd));
    if (!edits || !operation->seen.is_whole || !operation->seen.replacement) {
        checked(close(fd), "close");
        return;
    }
    operation->kind = EDIT;
    size_t len = (size_t)sprintf(text, "%08d", number);
    if (one_in(4))
        write_by_mapping(fd, len);
    else
        checked(pwrite(fd, text, len, EDIT_AT), "pwrite");
    close_written(fd, O_RDWR);
}

static void do_in_mount(operation_t *operation, int number)
{
    const char *path = path_of(operation->file, operation->kind != REPLACE);
    size_t pieces = 1 + random_below(&dice, 3);
    if (operation->kind == REPLACE && one_in(4)) {
        char draft[300];
        snprintf(draft, sizeof draft, "%s.%d", path, number);
        write_in_pieces(draft, O_EXCL, spell_replacement(text, number, 0), pieces);
        checked(rename(draft, path), "rename");
    } else if (operation->kind == REPLACE) {
        write_in_pieces(path_of(operation->file, true), O_TRUNC, spell_replacement(text, number, 0),
                        pieces);
    } else if (operation->kind == APPEND) {
        write_in_pieces(path, O_APPEND, spell_append(text, number), 1);
    } else if (operation->kind != REMOVE) {
        read_and_edit(operation, number);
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
    len += spell_append(text + len, (int)(operation - operations));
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

/* After a flock() a mount shows every commit so far. */
static void catch_up(void)
{
    int fd = (int)checked(open(path_of(FILES, false), O_RDONLY | O_CREAT, 0644), "open");
    checked(flock(fd, LOCK_EX), "flock");
    checked(close(fd), "close");
}

static kind_t random_kind(void)
{
    static const kind_t kinds[] = {READ,    READ,   READ,   READ,   READ, REPLACE, REPLACE,
                                   REPLACE, APPEND, APPEND, APPEND, EDIT, EDIT,    REMOVE};
    if (is_crowded && one_in(2))
        return one_in(2) ? REMOVE : EDIT;
    return kinds[random_below(&dice, COUNT_OF(kinds))];
}

/* Does `count` operations from number `first` on: at random, or else the last read of each file. */
static void work(int first, int count, bool is_last)
{
    if (!root) {
        must(db_open(NULL, &scope.db));
        must(session_open(&scope.session));
    } else if (is_last && mounts_are_late) {
        catch_up();
    }
    for (int number = first; number < first + count; number++) {
        operation_t *operation = &operations[number];
        *operation = (operation_t){
            .kind = is_last ? READ : random_kind(),
            .place = place,
            .file = is_last ? number - first : (int)random_below(&dice, is_crowded ? 1 : FILES),
            .may_be_late = root && mounts_are_late && !is_last,
            .start = clock_monotonic(),
        };
        if (root)
            do_in_mount(operation, number);
        else
            do_in_library(operation, number);
        operation->end = clock_monotonic();
        /* The library is far faster, and would be done before the mounts had begun. */
        usleep((useconds_t)random_below(&dice, root ? 300 : 3000));
    }
    if (!root) {
        session_close(scope.session);
        db_close(scope.db);
    }
}

static void run_workers(char **roots, uint64_t seed, int first, int each, bool is_last)
{
    for (int worker = 0; worker < WORKERS; worker++) {
        if (checked(fork(), "fork") > 0)
            continue;
        dice = seed * WORKERS + (uint64_t)worker;
        place = worker % PLACES;
        root = place == LIBRARY ? NULL : roots[place];
        work(first + worker * each, each, is_last);
        exit(0);
    }
    for (int outcome; wait(&outcome) > 0;)
        if (outcome != 0)
            errx(1, "a worker failed%s%s", WIFSIGNALED(outcome) ? ": " : "",
                 WIFSIGNALED(outcome) ? strsignal(WTERMSIG(outcome)) : "");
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

/* The last to begin of the changes that were done before the read, and are not among its appends.
 */
static const operation_t *find_missed(const operation_t *read)
{
    const operation_t *missed = NULL;
    for (int number = 1; number < operation_count; number++) {
        const operation_t *other = &operations[number];
        bool is_due =
            other->end < read->start && (!read->may_be_late || other->place == read->place);
        if (other->file == read->file && other->kind > READ && is_due &&
            (!missed || missed->start < other->start) && !lists(&read->seen, number))
            missed = other;
    }
    return missed;
}

/* Why the value cannot have begun with `origin`, which set or removed all of it; or NULL. */
static const char *find_fault(const operation_t *read, const operation_t *origin,
                              const operation_t *missed)
{
    const reading_t *seen = &read->seen;
    const reading_t *edited = origin->kind == EDIT ? &origin->seen : &(reading_t){0};
    /* An edit in place shows at once to those who share the file, however much of it they read. */
    bool is_shared = origin->place == read->place && origin->end >= read->start;
    int count = is_shared && seen->count < edited->count ? seen->count : edited->count;
    if (origin->kind == EDIT &&
        (edited->replacement != seen->replacement || count > seen->count ||
         memcmp(edited->appends, seen->appends, (size_t)count * sizeof(int)) != 0))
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
    if (missed && origin->end < missed->start)
        return missed->kind == APPEND ? "an append was lost" : "it is stale";
    return NULL;
}

static const char *judge(const operation_t *read)
{
    const reading_t *seen = &read->seen;
    if (seen->exists && !seen->is_whole)
        return "it has bytes that nobody wrote";
    const operation_t *missed = find_missed(read);
    int origin = seen->edit ? seen->edit : seen->replacement;
    if (origin)
        return could_be_seen(origin, seen->edit ? EDIT : REPLACE, read)
                   ? find_fault(read, &operations[origin], missed)
                   : "nobody wrote it";
    for (int number = 0; number < operation_count; number++)
        if (could_be_seen(number, REMOVE, read) && !find_fault(read, &operations[number], missed))
            return NULL;
    return "no removal explains it";
}

static bool is_beside_slow_writer(const operation_t *read)
{
    for (const operation_t *other = operations; other < operations + operation_count; other++)
        if (other->file == read->file && other->place == read->place && other->kind > READ &&
            other->end - other->start >= SLOW && other->start <= read->end &&
            read->start <= other->end)
            return true;
    return false;
}

/* Prints the read and the writes to its file around it, and exits. */
static void report(const operation_t *read, const char *fault)
{
    static const char *const kinds[] = {"nothing", "read", "replace", "remove", "append", "edit"};
    static const char *const places[] = {"first mount", "second mount", "library"};
    const reading_t *seen = &read->seen;
    for (int number = 1; number < operation_count; number++) {
        const operation_t *other = &operations[number];
        bool is_near = other->start <= read->end && other->end >= read->start - 10 * MILLISECOND;
        if (other == read || number == seen->replacement || number == seen->edit ||
            lists(seen, number) || (other->file == read->file && other->kind > READ && is_near))
            warnx("%d: %s in the %s from %jd to %jd us%s", number, kinds[other->kind],
                  places[other->place], (intmax_t)(other->start - read->start) / 1000,
                  (intmax_t)(other->end - read->start) / 1000, lists(seen, number) ? ", seen" : "");
    }
    if (seen->exists && !seen->is_whole)
        warnx("%zu of %zu bytes are right, and then come: %s", seen->right, seen->len, seen->wrong);
    errx(1, "%td read replacement %d, edit %d and %d appends: %s", read - operations,
         seen->replacement, seen->edit, seen->count, fault);
}

static void judge_all(const operation_t *last_reads)
{
    int judged = 0, excused = 0;
    for (const operation_t *read = operations; read < operations + operation_count; read++) {
        const char *fault = read->has_read ? judge(read) : NULL;
        if (fault && !is_beside_slow_writer(read))
            report(read, fault);
        judged += read->has_read && !fault;
        excused += fault != NULL;
    }
    for (int i = FILES; i < WORKERS * FILES; i++) {
        const reading_t *one = &last_reads[i].seen, *other = &last_reads[i % FILES].seen;
        if (one->replacement != other->replacement || one->edit != other->edit ||
            memcmp(one->appends, other->appends, sizeof one->appends) != 0)
            report(&last_reads[i], "another process found another final value");
    }
    printf("%d reads were explained, and %d were beside a slow writer\n", judged, excused);
}

int main(int argc, char **argv)
{
    for (int flag; (flag = getopt(argc, argv, "clp")) != -1;) {
        if (flag == '?')
            return 2;
        is_crowded |= flag == 'c';
        mounts_are_late |= flag == 'l';
        second_lacks_pids |= flag == 'p';
    }
    if (argc - optind != 4)
        errx(2, "usage: model [-clp] SEED STEPS MOUNT MOUNT");
    argv += optind;
    int steps = number_at(argv[1]);
    operation_count = 1 + WORKERS * (steps + FILES);
    operations = mmap(NULL, (size_t)operation_count * sizeof *operations, PROT_READ | PROT_WRITE,
                      MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    if (operations == MAP_FAILED)
        err(1, "mmap");
    operations[0].kind = REMOVE;
    run_workers(argv + 2, strtoull(argv[0], NULL, 10), 1, steps, false);
    run_workers(argv + 2, 0, 1 + WORKERS * steps, FILES, true);
    judge_all(&operations[1 + WORKERS * steps]);
    return 0;
}
