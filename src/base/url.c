#include "base/url.h"

#include <stdio.h>

/* As libpq cuts a URL: SCHEME USER[:PASSWORD]@ HOSTS /DATABASE ?PARAMETERS. */
typedef struct {
    bytes_t scheme, account, hosts, database, parameters;
} url_t;

static size_t scheme_len(bytes_t text)
{
    if (bytes_starts_with(text, BYTES("postgresql://")))
        return strlen("postgresql://");
    return bytes_starts_with(text, BYTES("postgres://")) ? strlen("postgres://") : 0;
}

bool url_is_postgres(bytes_t text)
{
    return scheme_len(text) > 0;
}

static size_t len_before(bytes_t text, const char *stops)
{
    size_t len = 0;
    while (len < text.len && (text.ptr[len] == 0 || !strchr(stops, text.ptr[len])))
        len++;
    return len;
}

static bool has(bytes_t text, const char *any)
{
    return len_before(text, any) < text.len;
}

static bytes_t take(bytes_t *text, size_t len)
{
    bytes_t taken = bytes_head(*text, len < text->len ? len : text->len);
    *text = bytes_after(*text, taken.len);
    return taken;
}

static url_t cut(bytes_t text)
{
    url_t url = {.scheme = take(&text, scheme_len(text))};
    size_t len = len_before(text, "@/");
    if (len < text.len && text.ptr[len] == '@')
        url.account = take(&text, len + 1);
    url.hosts = take(&text, len_before(text, "/?"));
    url.database = take(&text, len_before(text, "?"));
    take(&text, 1);
    url.parameters = text;
    return url;
}

bytes_t url_parameters(bytes_t url)
{
    return cut(url).parameters;
}

bytes_t url_take_parameter(bytes_t *parameters)
{
    bytes_t parameter = take(parameters, len_before(*parameters, "&"));
    take(parameters, 1);
    return parameter;
}

const char *url_separator(bytes_t url)
{
    uint8_t last = url.ptr[url.len - 1];
    return last == '?' || last == '&' ? "" : url_parameters(url).len > 0 ? "&" : "?";
}

bool url_names_region(bytes_t url)
{
    for (bytes_t parameters = url_parameters(url); parameters.len > 0;) {
        if (bytes_starts_with(url_take_parameter(&parameters), BYTES("region=")))
            return true;
    }
    return false;
}

static bool ports_are_numbers(bytes_t hosts)
{
    bool in_brackets = false;
    bool in_port = false;
    for (size_t i = 0; i < hosts.len; i++) {
        uint8_t byte = hosts.ptr[i];
        if (in_port && byte != ',' && (byte < '0' || byte > '9'))
            return false;
        in_brackets = byte == '[' || (in_brackets && byte != ']');
        in_port = byte != ',' && (in_port || (byte == ':' && !in_brackets));
    }
    return true;
}

bool url_is_well_formed(bytes_t url)
{
    url_t parts = cut(url);
    while (parts.parameters.len > 0) {
        bytes_t parameter = url_take_parameter(&parts.parameters);
        if (!has(parameter, "=") || len_before(parameter, "@") < len_before(parameter, "="))
            return false;
    }
    bytes_t user = bytes_head(parts.account, len_before(parts.account, ":"));
    return !has(user, "?") && !has(parts.hosts, "@") && !has(parts.database, "@") &&
           ports_are_numbers(parts.hosts);
}

/* A name with an escape in it may spell any of the others. */
static bool is_secret(bytes_t parameter)
{
    static const char *const marks[] = {"password", "secret", "scram_", "%"};
    size_t len = len_before(parameter, "=");
    for (size_t i = 0; i < COUNT_OF(marks); i++) {
        if (memmem(parameter.ptr, len, marks[i], strlen(marks[i])))
            return true;
    }
    return false;
}

void url_add_shown(buf_t *shown, bytes_t address)
{
    if (!url_is_postgres(address)) {
        buf_add(shown, address);
        return;
    }
    url_t url = cut(address);
    buf_add(shown, url.scheme);
    if (!url_is_well_formed(address))
        return;
    buf_add(shown, bytes_head(url.account, len_before(url.account, ":@")));
    buf_add_string(shown, url.account.len > 0 ? "@" : "");
    buf_add(shown, url.hosts);
    buf_add(shown, url.database);
    for (uint8_t separator = '?'; url.parameters.len > 0;) {
        bytes_t parameter = url_take_parameter(&url.parameters);
        if (is_secret(parameter))
            continue;
        buf_add_byte(shown, separator);
        buf_add(shown, parameter);
        separator = '&';
    }
}

const char *url_shown(shown_address_t *storage, const char *address)
{
    AUTO_BUF buf_t shown = {0};
    url_add_shown(&shown, bytes_of_string(address));
    snprintf(storage->text, sizeof storage->text, "%s", buf_string(&shown));
    return storage->text;
}

void url_hide_passwords(char *message)
{
    for (char *url = message; (url = strstr(url, "postgres")); url++) {
        size_t len = strcspn(url, " \n");
        while (strchr(":;,'\"`)", url[len - 1]))
            len--;
        if (!url_is_postgres(bytes_of(url, len)))
            continue;
        STACK_BUF(shown, ERROR_TEXT_SIZE);
        url_add_shown(&shown, bytes_of(url, len));
        memmove(url + shown.len, url + len, strlen(url + len) + 1);
        bytes_copy(url, buf_bytes(&shown));
    }
}
