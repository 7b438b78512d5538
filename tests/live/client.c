/*
 * A program for YottaDB, beside the shell tests.
 *
 *   live_client count N   adds 2 * N to ^seq("next"), by transactions and by increments
 *   live_client lock      locks ^job, sets it, waits for a line, and says what two more sets give
 *   live_client record    through jEDI, locks and writes ^Customer(1815), and waits for a line
 */
#include <jedi.h>
#include <libyottadb.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define TEXT(literal) (&(ydb_buffer_t){sizeof(literal) - 1, sizeof(literal) - 1, (literal)})

static int add_one(void *unused)
{
    (void)unused;
    char digits[32] = "";
    ydb_buffer_t value = {sizeof digits - 1, 0, digits};
    int code = ydb_get_s(TEXT("^seq"), 1, TEXT("next"), &value);
    if (code != YDB_OK)
        return code;
    value.len_used = snprintf(digits, sizeof digits, "%ld", strtol(digits, NULL, 10) + 1);
    return ydb_set_s(TEXT("^seq"), 1, TEXT("next"), &value);
}

static int count(long times)
{
    int code = YDB_OK;
    for (long i = 0; code == YDB_OK && i < times; i++) {
        char digits[32];
        code = ydb_tp_s(add_one, NULL, "BATCH", 0, NULL);
        if (code == YDB_OK)
            code = ydb_incr_s(TEXT("^seq"), 1, TEXT("next"), NULL,
                              &(ydb_buffer_t){sizeof digits, 0, digits});
    }
    return code;
}

static int lock(void)
{
    if (ydb_lock_incr_s(0, TEXT("^job"), 0, NULL) != YDB_OK ||
        ydb_set_s(TEXT("^job"), 0, NULL, TEXT("locked")) != YDB_OK || getchar() == EOF)
        return EXIT_FAILURE;
    char words[2048] = "it was stored";
    if (ydb_set_s(TEXT("^job"), 0, NULL, TEXT("unprotected")) != YDB_OK)
        ydb_zstatus(words, sizeof words);
    puts(words);
    ydb_lock_decr_s(TEXT("^job"), 0, NULL);
    return ydb_set_s(TEXT("^job"), 1, TEXT("after"), TEXT("released"));
}

static int record(void)
{
    JediFileDescriptor *file = NULL;
    char key[] = "1815";
    char name[] = "^Customer";
    char text[] = "Ada";
    if (JediOpen(0, &file, name, NULL) != 0 ||
        JediWriteRecord(file, 0, key, sizeof key - 1, text, sizeof text - 1, 0) != 0 ||
        JediLock(file, JEDI_RECORD_LOCKRECORD, key, sizeof key - 1) != 0)
        return EXIT_FAILURE;
    puts("locked");
    fflush(stdout);
    return getchar() == EOF || JediClose(file, 0) != 0;
}

int main(int argc, char **argv)
{
    if (argc > 1 && strcmp(argv[1], "record") == 0)
        return record();
    int code =
        argc > 2 && strcmp(argv[1], "count") == 0 ? count(strtol(argv[2], NULL, 10)) : lock();
    char words[2048];
    if (code != YDB_OK && ydb_zstatus(words, sizeof words) == YDB_OK)
        fprintf(stderr, "%d: %s\n", code, words);
    return code != YDB_OK;
}
