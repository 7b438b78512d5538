/* A ring of recent errors. */
#include "mount/errors.h"

#include <stdio.h>
#include <time.h>

#include "base/cleanup.h"

void errors_add(errors_t *errors, uid_t uid, const char *transaction)
{
    struct error_entry entry = {.when = time(NULL), .uid = uid};
    if (*transaction)
        snprintf(entry.text, sizeof entry.text, "transaction %s: %s", transaction, error_text());
    else
        snprintf(entry.text, sizeof entry.text, "%s", error_text());
    /* The words may quote a user's text, which must not pass for another line or move a cursor. */
    for (char *c = entry.text; *c; c++)
        if ((uint8_t)*c < 32 || *c == 127)
            *c = '?';

    GUARD(&errors->lock);
    const struct error_entry *last =
        &errors->entries[(errors->count + ERRORS_KEPT - 1) % ERRORS_KEPT];
    if (errors->count == 0 || last->uid != uid || strcmp(last->text, entry.text) != 0)
        errors->count++;
    errors->entries[(errors->count - 1) % ERRORS_KEPT] = entry;
}

void errors_describe(errors_t *errors, uid_t uid, bool everyone, buf_t *text)
{
    GUARD(&errors->lock);
    size_t first = errors->count > ERRORS_KEPT ? errors->count - ERRORS_KEPT : 0;
    for (size_t i = first; i < errors->count; i++) {
        const struct error_entry *entry = &errors->entries[i % ERRORS_KEPT];
        struct tm local;
        char when[32] = "";
        if (localtime_r(&entry->when, &local))
            strftime(when, sizeof when, "%F %T", &local);
        if (everyone || entry->uid == uid)
            buf_printf(text, "  %s %s\n", when, entry->text);
    }
}
