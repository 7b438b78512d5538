/*
 * A bank's programs, on libyottadb.h. The accounts ^Near(1..3) and ^Far(1..3) add up to zero.
 *
 *     bank move NAME   makes durable transfers, counts them in ^Done(NAME), and prints how many
 *     bank own NAME    only counts, and fails if a transaction ever restarts
 *     bank audit       adds the accounts up, and fails unless it gets zero
 *
 * Each goes on until there is a file named "stop". Any error ends it.
 */
#include <err.h>
#include <libyottadb.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { ACCOUNTS = 6 };

#define TEXT(string) (&(ydb_buffer_t){strlen(string), strlen(string), (char *)(string)})

typedef struct {
    const char *name;
    unsigned turn;
    unsigned tries;
    long sum;
} work_t;

static int add(const char *variable, const char *subscript, const char *amount, long *sum)
{
    char digits[32] = "";
    ydb_buffer_t answer = {sizeof digits - 1, 0, digits};
    int code = amount ? ydb_incr_s(TEXT(variable), 1, TEXT(subscript), TEXT(amount), &answer)
                      : ydb_get_s(TEXT(variable), 1, TEXT(subscript), &answer);
    *sum += strtol(digits, NULL, 10);
    return code == YDB_ERR_GVUNDEF ? YDB_OK : code;
}

static int add_to_account(unsigned account, const char *amount, long *sum)
{
    static const char *const numbers[] = {"1", "2", "3"};
    return add(account % ACCOUNTS < 3 ? "^Near" : "^Far", numbers[account % 3], amount, sum);
}

static int count(void *context)
{
    work_t *work = context;
    work->tries++;
    return add("^Done", work->name, "1", &work->sum);
}

static int transfer(void *context)
{
    work_t *work = context;
    unsigned mixed = (work->turn + (unsigned)getpid()) * 2654435761U >> 8;
    int code = add_to_account(mixed, "-7", &work->sum);
    if (code == YDB_OK)
        code = add_to_account(mixed / ACCOUNTS, "7", &work->sum);
    return code == YDB_OK ? count(work) : code;
}

static int audit(void *context)
{
    work_t *work = context;
    int code = YDB_OK;
    work->sum = 0;
    for (unsigned account = 0; code == YDB_OK && account < ACCOUNTS; account++)
        code = add_to_account(account, NULL, &work->sum);
    return code;
}

int main(int argc, char **argv)
{
    if (argc < 2)
        errx(2, "usage: bank move NAME | own NAME | audit");
    ydb_tpfnptr_t body = !strcmp(argv[1], "move")  ? transfer
                         : !strcmp(argv[1], "own") ? count
                                                   : audit;
    work_t work = {.name = argv[2]};
    do {
        if (ydb_tp_s(body, &work, NULL, 0, NULL) != YDB_OK) {
            char words[2048] = "";
            ydb_zstatus(words, sizeof words);
            errx(1, "%s", words);
        }
        if (body == audit && work.sum != 0)
            errx(1, "the accounts add up to %ld", work.sum);
        work.turn++;
        if (body == count && work.tries != work.turn)
            errx(1, "a transaction restarted, although nobody else uses its node");
        usleep(2000);
    } while (access("stop", F_OK) != 0);
    printf("%u\n", work.turn);
    return 0;
}
