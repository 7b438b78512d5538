#include "engine_postgres/address.h"

#include <stdlib.h>

#include "base/cleanup.h"
#include "base/url.h"
#include "engine_postgres/libpq.h"
#include "text/ascii.h"

enum { DEFAULT_TIMEOUT = 5, LONGEST_TIMEOUT = 86400 };

static status_t read_region(bytes_t name, address_t *address)
{
    bool is_valid = name.len > 0 && name.len <= REGION_NAME_MAX && ascii_is_letter(name.ptr[0]);
    memset(address->region, 0, sizeof address->region);
    for (size_t i = 0; is_valid && i < name.len; i++) {
        uint8_t byte = name.ptr[i];
        is_valid = ascii_is_letter(byte) || ascii_is_digit(byte) || byte == '_' || byte == '$';
        address->region[i] = (char)(ascii_is_letter(byte) ? byte | 0x20 : byte);
    }
    if (!is_valid)
        return error_set(ST_INVALID,
                         "region= in a URL takes a letter, then up to %d letters, digits, _ and $",
                         REGION_NAME_MAX - 1);
    return ST_OK;
}

static status_t split_region_off(bytes_t text, address_t *address, buf_t *url)
{
    bytes_t parameters = url_parameters(text);
    buf_add(url, bytes_head(text, text.len - parameters.len));
    TRY(read_region(BYTES("default"), address));
    while (parameters.len > 0) {
        bytes_t parameter = url_take_parameter(&parameters);
        if (bytes_starts_with(parameter, BYTES("region=")))
            TRY(read_region(bytes_after(parameter, strlen("region=")), address));
        else
            buf_printf(url, "%.*s&", BYTES_ARGS(parameter));
    }
    TRY(buf_status(url));
    url->len -= !*url_separator(buf_bytes(url));
    return ST_OK;
}

static const char *setting(const PQconninfoOption *options, const char *name, const char *variable)
{
    while (options->keyword && strcmp(options->keyword, name) != 0)
        options++;
    return options->keyword && options->val ? options->val : getenv(variable);
}

/* libpq's complaint may quote the password, so it is asked again about the URL without one. */
static status_t refuse(const char *shown)
{
    char *complaint = NULL;
    PQconninfoOption *options = pq.conninfoParse(shown, &complaint);
    const char *reason = complaint ? complaint : "write %25 for a % in its password, and %3D for =";
    error_format("%s is not a valid URL: %.*s", shown, (int)strcspn(reason, "\n"), reason);
    pq.conninfoFree(options);
    pq.freemem(complaint);
    return ST_INVALID;
}

static status_t read_timeout(database_address_t *address)
{
    PQconninfoOption *options = pq.conninfoParse(address->url, NULL);
    if (!options)
        return refuse(address->shown);
    const char *given = setting(options, "connect_timeout", "PGCONNECT_TIMEOUT");
    long seconds = given ? strtol(given, NULL, 10) : DEFAULT_TIMEOUT;
    address->timeout = seconds > 0 && seconds < LONGEST_TIMEOUT ? (int)seconds : LONGEST_TIMEOUT;
    address->leaves_timeout_open = !given;
    /* One timeout to notice silence, one to ask whether the server is at work, one to try anew. */
    address->longest_wait = 3 * address->timeout;
    const char *hosts = setting(options, "host", "PGHOST");
    for (; hosts && *hosts && address->longest_wait < LONGEST_TIMEOUT; hosts++)
        address->longest_wait += *hosts == ',' ? 3 * address->timeout : 0;
    pq.conninfoFree(options);
    return ST_OK;
}

status_t address_parse(const char *text, address_t *address)
{
    *address = (address_t){0};
    if (!url_is_well_formed(bytes_of_string(text)))
        return error_set(ST_INVALID,
                         "the URL is not postgresql://USER:PASSWORD@HOST:PORT/DATABASE?NAME=VALUE, "
                         "or a part of that; write %%40 for an @ inside a part, %%2F for / and "
                         "%%26 for &");
    TRY(libpq_load());
    AUTO_BUF buf_t url = {0};
    AUTO_BUF buf_t shown = {0};
    TRY(split_region_off(bytes_of_string(text), address, &url));
    url_add_shown(&shown, buf_bytes(&url));
    database_address_t *database = &address->database;
    database->url = strdup(buf_string(&url));
    database->shown = strdup(buf_string(&shown));
    bool is_whole = database->url && database->shown && !url.failed && !shown.failed;
    status_t status = is_whole ? read_timeout(database) : error_no_memory();
    if (status != ST_OK)
        address_free(database);
    return status;
}

void address_free(database_address_t *address)
{
    free(address->url);
    free(address->shown);
    *address = (database_address_t){0};
}
