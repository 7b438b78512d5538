#include "engine_live/m_error.h"

#define OTHER_VERSION \
    "set $gtm_dist or $ydb_dist to the version that runs this database, which is not the one in "
#define NO_PERMISSION "run as a user who may use the database's files"

/* The first row that matches counts. An advice that ends in a space takes the installation. */
static const struct {
    const char *mnemonic;
    const char *cause; /* a second mnemonic that must be there too, or NULL */
    status_t status;
    const char *advice;
} errors[] = {
    {"GDINVALID", NULL, ST_BAD_GLD, OTHER_VERSION},
    {"BADDBVER", NULL, ST_NEWER_FORMAT, OTHER_VERSION},
    {"VERMISMATCH", NULL, ST_NEWER_FORMAT, OTHER_VERSION},
    {"DBFILERR", "ENO2", ST_DAMAGED,
     "restore the file or make it with `mupip create`; if the global directory names it by a "
     "variable or a relative path, use the environment and the folder of the site's programs"},
    {"DBFILERR", "ENO13", ST_DENIED, NO_PERMISSION},
    {"ZGBLDIRACC", "ENO13", ST_DENIED, NO_PERMISSION},
    {"DBPRIVERR", NULL, ST_DENIED, NO_PERMISSION},
    {"JNLFILOPN", "ENO13", ST_DENIED, NO_PERMISSION},
    {"ZGBLDIRACC", NULL, ST_NO_GLD, NULL},
    {"RESTRICTEDOP", NULL, ST_DENIED, NULL},
    {"SETECODE", NULL, ST_DENIED, NULL}, /* how a trigger refuses an update */
    {"SCNDDBNOUPD", NULL, ST_READ_ONLY, "write to the primary instance"},
    {"GVSUBOFLOW", NULL, ST_KEY_TOO_LONG, NULL},
    {"KEY2BIG", NULL, ST_KEY_TOO_LONG, NULL},
    {"LOCKSUB2LONG", NULL, ST_KEY_TOO_LONG, NULL},
    {"MAXNRSUBSCRIPTS", NULL, ST_TOO_MANY_SUBSCRIPTS, NULL},
    {"REC2BIG", NULL, ST_VALUE_TOO_LONG, NULL},
    {"NULSUBSC", NULL, ST_NULL_SUBSCRIPT, NULL},
    {"NUMOFLOW", NULL, ST_NUMBER_OVERFLOW, NULL},
    {"PCTYRESERVED", NULL, ST_BAD_NAME, NULL},
    {"TRANS2BIG", NULL, ST_TXN_TOO_BIG, NULL},
    {"JNLTRANS2BIG", NULL, ST_TXN_TOO_BIG, NULL},
    {"TPTIMEOUT", NULL, ST_TIMEOUT, NULL},
    {"GBLOFLOW", NULL, ST_NO_SPACE, NULL},
    {"OUTOFSPACE", NULL, ST_NO_SPACE, NULL},
    {"NOSPACEEXT", NULL, ST_NO_SPACE, NULL},
    {"MEMORY", NULL, ST_NO_MEMORY, NULL},
    {"DBNOTGDS", NULL, ST_DAMAGED, NULL},
    {"REQRUNDOWN", NULL, ST_DAMAGED, NULL},
    {"REQRECOV", NULL, ST_DAMAGED, NULL},
    {"REQROLLBACK", NULL, ST_DAMAGED, NULL},
    {"COLLATIONUNDEF", NULL, ST_UNSUPPORTED, NULL},
    {"COLLTYPVERSION", NULL, ST_UNSUPPORTED, NULL},
};

/* As in "%GTM-E-MNEMONIC, words". */
static bool mentions(const char *text, const char *mnemonic)
{
    size_t len = strlen(mnemonic);
    for (const char *at = text; (at = strstr(at, mnemonic)); at += len)
        if (at > text && at[-1] == '-' && at[len] == ',')
            return true;
    return false;
}

/* A $ZSTATUS begins with a number and a place in the code, which are dropped. */
static void add_as_one_line(buf_t *line, bytes_t text)
{
    const uint8_t *start = text.len ? memchr(text.ptr, '%', text.len) : NULL;
    for (size_t i = start ? (size_t)(start - text.ptr) : 0; i < text.len; i++) {
        if (text.ptr[i] > ' ')
            buf_add_byte(line, text.ptr[i]);
        else if (line->len && line->ptr[line->len - 1] != ' ')
            buf_add_byte(line, ' ');
    }
    while (line->len && (line->ptr[line->len - 1] == ' ' || line->ptr[line->len - 1] == '.'))
        line->len--;
}

status_t m_error(bytes_t text, const installation_t *installation, status_t otherwise)
{
    enum { SHOWN_MAX = 1400 };
    STACK_BUF(line, SHOWN_MAX + 1);
    add_as_one_line(&line, text.len > SHOWN_MAX ? bytes_head(text, SHOWN_MAX) : text);
    const char *words = buf_string(&line);
    for (size_t i = 0; i < COUNT_OF(errors); i++) {
        if (!mentions(words, errors[i].mnemonic) ||
            (errors[i].cause && !mentions(words, errors[i].cause)))
            continue;
        const char *advice = errors[i].advice;
        if (!advice)
            return error_set(errors[i].status, "%s", words);
        return error_set(errors[i].status, "%s: %s%s", words, advice,
                         advice[strlen(advice) - 1] == ' ' ? installation->folder : "");
    }
    return error_set(otherwise, "%s", words);
}
