/*
 * A C program that works on the default database beside a mount: `client JOB ARGUMENT`. The jobs
 * are at the end. It exits 1, and says why, when a call fails or the mount shows the wrong thing.
 */
#include <err.h>
#include <fcntl.h>
#include <stdio.h>
#include <sys/stat.h>

#include "db/command.h"
#include "db/lock.h"
#include "support/support.h"
#include "text/zwr.h"

static scope_t scope;
static buf_t answers;

static void must(status_t status)
{
    if (status != ST_OK)
        errx(1, "%s", error_text());
}

/* Runs a line of the command language, and leaves what it answers in `answers`. */
__attribute__((format(printf, 1, 2))) static status_t run(const char *format, ...)
{
    char text[256];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);

    AUTO(command_free) command_line_t *line = NULL;
    TRY(command_parse(bytes_of_string(text), &line));
    buf_clear(&answers);
    return command_run(line, &scope, &answers);
}

static long number(const char *text)
{
    return strtol(text, NULL, 10);
}

static bool told_to_stop(void)
{
    return access("stop", F_OK) == 0;
}

/* Commits values that grow, shrink and keep their length, and reads each from mnt/fresh/1. */
static void commit_and_read(long rounds, bool with_cat)
{
    for (long round = 0; round < rounds; round++) {
        char value[64], seen[64];
        snprintf(value, sizeof value, "v%0*ld", (int)(round / 2 * 7 % 40), round);
        must(run("set ^fresh(1)=\"%s\"", value));

        // NOLINTNEXTLINE(cert-env33-c): a fixed command, and running it is the test
        FILE *file = with_cat ? popen("exec cat mnt/fresh/1", "r") : fopen("mnt/fresh/1", "r");
        if (!file)
            err(1, "round %ld", round);
        seen[fread(seen, 1, sizeof seen - 1, file)] = '\0';
        if ((with_cat ? pclose(file) : fclose(file)) != 0 || strcmp(seen, value) != 0)
            errx(1, "round %ld: committed %s, read %s", round, value, seen);
    }
}

static void commit_and_open(const char *rounds)
{
    commit_and_read(number(rounds), false);
}

static void commit_and_cat(const char *rounds)
{
    commit_and_read(number(rounds), true);
}

/* Takes mnt/lag/1 through its four states, and prints in microseconds how late stat() shows each.
 */
static void measure_lag(const char *rounds)
{
    static const struct {
        const char *change;
        mode_t type;
        off_t size;
    } states[] = {
        {"set ^lag(1)=\"a\"", S_IFREG, 1},
        {"set ^lag(1)=\"abc\"", S_IFREG, 3},
        {"set ^lag(1,1)=1", S_IFDIR, 0},
        {"kill ^lag(1)", 0, 0},
    };
    for (size_t round = 0; round < (size_t)number(rounds); round++) {
        size_t state = round % COUNT_OF(states);
        must(run("%s", states[state].change));
        int64_t start = clock_monotonic();
        for (;; usleep(200)) {
            struct stat seen;
            mode_t type = stat("mnt/lag/1", &seen) == 0 ? seen.st_mode & S_IFMT : 0;
            if (type == states[state].type &&
                (type != S_IFREG || seen.st_size == states[state].size))
                break;
            if (clock_monotonic() - start > 10 * SECOND)
                errx(1, "the mount never showed: %s", states[state].change);
        }
        printf("%ld\n", (long)((clock_monotonic() - start) / 1000));
    }
}

/* Reads a file again and again, and prints all that each open found. An empty file is "(empty)". */
static void read_whole(const char *path)
{
    for (int round = 0; round < 400; round++) {
        char seen[4096];
        AUTO_CLOSE int fd = open(path, O_RDONLY);
        if (fd < 0)
            err(1, "%s", path);
        ssize_t len, total = 0;
        while ((len = read(fd, seen, round % 2 ? 100 : sizeof seen)) > 0)
            total += (ssize_t)fwrite(seen, 1, (size_t)len, stdout);
        if (total == 0 || len < 0)
            puts(len < 0 ? strerror(errno) : "(empty)");
    }
}

static status_t read_and_add_one(void *unused)
{
    (void)unused;
    TRY(run("get ^seq(\"next\")"));
    return run("set ^seq(\"next\")=%ld", number(buf_string(&answers)) + 1);
}

/* Prints how often it counted. The pauses leave the much slower shells a chance. */
static void count(const char *pause)
{
    long counted = 0;
    do {
        must(session_transact(scope.session, scope.db, (txn_options_t){0}, read_and_add_one, NULL));
        counted++;
        usleep((useconds_t)number(pause));
    } while (!told_to_stop());
    printf("%ld\n", counted);
}

static void transfer(const char *pause)
{
    for (int amount = 1; !told_to_stop(); amount = amount % 9 + 1) {
        must(run("incr ^acct(1) %d; incr ^Far(2) %d", amount, -amount));
        usleep((useconds_t)number(pause));
    }
}

/* Turns the nodes of ^storm into files, directories and nothing, at random. */
static void storm(const char *seed)
{
    uint64_t state = strtoull(seed, NULL, 10);
    for (long round = 0; !told_to_stop(); round++) {
        int a = (int)random_below(&state, 4), b = (int)random_below(&state, 4);
        switch (random_below(&state, 8)) {
        case 0:
            must(run("kill ^storm(%d)", a));
            break;
        case 1:
            must(run("kill ^storm(%d); set ^storm(%d)=%ld", a, a, round));
            break;
        case 2:
            must(run("zkill ^storm(%d,%d)", a, b));
            break;
        case 3:
            must(run("kill ^storm(%d,%d); set ^storm(%d,%d)=%ld", a, b, a, b, round));
            break;
        case 4:
        case 5:
            must(run("set ^storm(%d,%d)=%ld", a, b, round));
            break;
        default:
            must(run("set ^storm(%d,%d,%ld)=%ld", a, b, round % 3, round));
        }
        if (round % 8 == 0)
            usleep((useconds_t)random_below(&state, 2000));
    }
}

/* Prints "held" or "taken". With `keep`, it then stays until it is killed. */
static void lock(const char *reference, bool keep)
{
    AUTO(lock_owner_close) lock_owner_t *owner = NULL;
    AUTO_BUF buf_t key = {0};
    bytes_t text = bytes_of_string(reference + 1);
    must(zwr_read_reference(&text, ZWR_M, &key));
    must(lock_owner_open(&owner));
    status_t status =
        lock_acquire(owner, scope.db, (lock_name_t){.key = buf_bytes(&key)}, (lock_wait_t){0});
    if (status != ST_LOCK_TAKEN)
        must(status);
    puts(status == ST_OK ? "held" : "taken");
    fflush(stdout);
    if (keep)
        pause();
}

static void try_lock(const char *reference)
{
    lock(reference, false);
}

static void hold_lock(const char *reference)
{
    lock(reference, true);
}

static const struct {
    const char *name;
    void (*work)(const char *argument);
} jobs[] = {
    {"commit-and-open", commit_and_open}, /* ROUNDS */
    {"commit-and-cat", commit_and_cat},   /* ROUNDS */
    {"lag", measure_lag},                 /* ROUNDS */
    {"read-whole", read_whole},           /* PATH */
    {"count", count},                     /* MICROSECONDS, until the file "stop" exists */
    {"transfer", transfer},               /* the same */
    {"storm", storm},                     /* SEED, until the file "stop" exists */
    {"try-lock", try_lock},               /* ^REFERENCE */
    {"hold-lock", hold_lock},             /* ^REFERENCE */
};

int main(int argc, char **argv)
{
    for (size_t i = 0; argc == 3 && i < COUNT_OF(jobs); i++) {
        if (strcmp(argv[1], jobs[i].name) != 0)
            continue;
        must(db_open(NULL, &scope.db));
        must(session_open(&scope.session));
        jobs[i].work(argv[2]);
        session_close(scope.session);
        db_close(scope.db);
        return 0;
    }
    errx(2, "usage: client JOB ARGUMENT");
}
