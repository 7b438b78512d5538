/* The shared library behind the external call table of yottadb_tp_test.c. */
#include <stdio.h>
#include <yottadb.h>

typedef struct {
    long length;
    char *address;
} gtm_string_t;

int plugin_pay(int count, char *who, long amount);
int plugin_all(int count, const int *whole, const double *real, const ydb_string_t *string,
               const gtm_string_t *gtm_string, char **chars);

static ydb_string_t string_of(const char *text)
{
    return (ydb_string_t){strlen(text), strlen(text), (unsigned char *)text};
}

/* It restarts once, after spoiling its argument. */
int plugin_pay(int count, char *who, long amount)
{
    static int calls;
    if (calls++ % 2 == 0) {
        who[0] = '?';
        return YDB_RESTART;
    }
    char text[64];
    snprintf(text, sizeof text, "%d arguments, %ld", count, amount);
    ydb_string_t strings[] = {string_of(text), string_of("^paid"), string_of(who)};
    int code = ydb_put_s(&strings[0], 1, &strings[1], &strings[2]);
    return amount > 100 ? YDB_ROLLBACK : code;
}

int plugin_all(int count, const int *whole, const double *real, const ydb_string_t *string,
               const gtm_string_t *gtm_string, char **chars)
{
    char text[64];
    snprintf(text, sizeof text, "%d %.2f %.*s %.*s %s", *whole, *real, (int)string->used,
             (char *)string->address, (int)gtm_string->length, gtm_string->address, *chars);
    ydb_string_t strings[] = {string_of(text), string_of("^all")};
    return count == 5 ? ydb_put_s(&strings[0], 0, &strings[1]) : YDB_ROLLBACK;
}
