#include "api/yottadb/call_table.h"

#include <dlfcn.h>
#include <stdio.h>

#include "base/descriptors.h"
#include "db/gld/filename.h"
#include "text/ascii.h"

DEFINE_AUTO(FILE, fclose)

bytes_t call_table_take_word(bytes_t *text)
{
    size_t len = 0;
    while (len < text->len && (ascii_is_letter(text->ptr[len]) || ascii_is_digit(text->ptr[len]) ||
                               text->ptr[len] == '%' || text->ptr[len] == '_'))
        len++;
    bytes_t word = bytes_head(*text, len);
    *text = bytes_after(*text, len);
    return word;
}

bool call_table_take_mark(bytes_t *text, uint8_t mark)
{
    bool found = text->len && text->ptr[0] == mark;
    *text = bytes_after(*text, found);
    return found;
}

static void skip_spaces(bytes_t *line)
{
    while (line->len && line->ptr[0] <= ' ')
        *line = bytes_after(*line, 1);
}

static bytes_t take_word(bytes_t *line)
{
    skip_spaces(line);
    return call_table_take_word(line);
}

static bool take_mark(bytes_t *line, uint8_t mark)
{
    skip_spaces(line);
    return call_table_take_mark(line, mark);
}

/* ydb_long_t, gtm_long_t, xc_long_t and long are one type. */
static status_t read_type(bytes_t *line, type_t *type)
{
    static const struct {
        const char *name;
        base_type_t base;
    } types[] = {
        {"void", TYPE_VOID},     {"status", TYPE_INT},        {"int", TYPE_INT},
        {"uint", TYPE_UINT},     {"long", TYPE_LONG},         {"ulong", TYPE_ULONG},
        {"float", TYPE_FLOAT},   {"double", TYPE_DOUBLE},     {"char", TYPE_CHAR},
        {"buffer", TYPE_STRING}, {"string", TYPE_GTM_STRING},
    };
    bytes_t word = take_word(line);
    *type = (type_t){0};
    while (take_mark(line, '*'))
        type->stars++;
    if (bytes_equal(word, BYTES("ydb_string_t"))) {
        type->base = TYPE_STRING;
        return ST_OK;
    }

    bytes_t core = word;
    const uint8_t *bar = memchr(word.ptr, '_', word.len);
    if (bar && bar + 2 < word.ptr + word.len && memcmp(word.ptr + word.len - 2, "_t", 2) == 0)
        core = bytes_of(bar + 1, (size_t)(word.ptr + word.len - bar) - 3);
    for (size_t i = 0; i < COUNT_OF(types); i++) {
        if (bytes_equal(core, bytes_of_string(types[i].name))) {
            type->base = types[i].base;
            return ST_OK;
        }
    }
    return error_set(ST_SYNTAX, "\"%.*s\" is no type that ydb_tp() knows", BYTES_ARGS(word));
}

static bool is_integer(base_type_t base)
{
    return base >= TYPE_INT && base <= TYPE_ULONG;
}

static status_t read_parameter(bytes_t *line, type_t *type)
{
    if (!ascii_is_word(take_word(line), "I") || !take_mark(line, ':'))
        return error_set(ST_SYNTAX, "each parameter must begin with I:, since a transaction's "
                                    "function has only inputs");
    TRY(read_type(line, type));
    unsigned least = is_integer(type->base) ? 0 : 1;
    unsigned most = type->base == TYPE_CHAR ? 2 : 1;
    if (type->base == TYPE_VOID || type->stars < least || type->stars > most)
        return error_set(ST_SYNTAX, "a parameter is an integer, or points at a number or string");
    return ST_OK;
}

/* Reads what follows "NAME:" on a line: the result's type, the C function and its parameters. */
static status_t read_entry(bytes_t line, call_entry_t *entry, buf_t *symbol)
{
    TRY(read_type(&line, &entry->result));
    if (entry->result.stars || (entry->result.base != TYPE_VOID && !is_integer(entry->result.base)))
        return error_set(ST_SYNTAX, "a transaction's function returns an integer");
    TRY(buf_set(symbol, take_word(&line)));
    if (symbol->len == 0 || !take_mark(&line, '('))
        return error_set(ST_SYNTAX, "an entry is NAME: TYPE FUNCTION(I:TYPE, ...)");
    entry->count = 0;
    if (take_mark(&line, ')'))
        return ST_OK;
    do {
        if (entry->count == PARAMETERS_MAX)
            return error_set(ST_SYNTAX, "a function has at most %d parameters", PARAMETERS_MAX);
        TRY(read_parameter(&line, &entry->parameters[entry->count++]));
    } while (take_mark(&line, ','));
    return take_mark(&line, ')') ? ST_OK : error_set(ST_SYNTAX, "a \")\" is missing");
}

/* Finds `symbol` in the library, which stays loaded for the life of the process. */
static status_t load(call_t *call, const char *library, const char *symbol, call_entry_t *entry)
{
    AUTO_BUF buf_t path = {0};
    if (filename_expand_variables(library, &path) != ST_OK)
        return call_fail(call, YDB_ERR_DLLNOOPEN, "%s: %s", library, error_text());
    void *handle = dlopen(buf_string(&path), RTLD_NOW | RTLD_NODELETE);
    if (!handle)
        return call_fail(call, YDB_ERR_DLLNOOPEN, "%s", dlerror());
    entry->function = (void (*)(void))dlsym(handle, symbol);
    dlclose(handle);
    if (!entry->function)
        return call_fail(call, YDB_ERR_DLLNORTN, "%s has no function %s", buf_string(&path),
                         symbol);
    return ST_OK;
}

static bytes_t trim(bytes_t line)
{
    if (bytes_starts_with(line, BYTES("\xEF\xBB\xBF")))
        line = bytes_after(line, 3);
    skip_spaces(&line);
    while (line.len && line.ptr[line.len - 1] <= ' ')
        line.len--;
    return line;
}

static status_t search(call_t *call, const char *path, bytes_t name, call_entry_t *entry)
{
    AVOID_STANDARD_DESCRIPTORS;
    AUTO(fclose) FILE *file = fopen(path, "re");
    AUTO_BUF buf_t library = {0};
    AUTO_BUF buf_t symbol = {0};
    char text[4096];
    for (int number = 1; file && fgets(text, sizeof text, file); number++) {
        if (strlen(text) == sizeof text - 1)
            return call_fail(call, YDB_ERR_ZCALLTABLE, "%s:%d: the line is too long", path, number);
        bytes_t line = trim(bytes_of_string(text));
        if (library.len == 0 && !bytes_starts_with(line, BYTES("//"))) {
            TRY(buf_set(&library, line));
        } else if (bytes_equal(take_word(&line), name) && take_mark(&line, ':')) {
            if (read_entry(line, entry, &symbol) != ST_OK)
                return call_fail(call, YDB_ERR_ZCALLTABLE, "%s:%d: %s", path, number, error_text());
            return load(call, buf_string(&library), buf_string(&symbol), entry);
        }
    }
    if (!file || ferror(file)) {
        call->code = YDB_ERR_ZCCTOPN;
        return error_system(errno, "cannot read the external call table %s", path);
    }
    return call_fail(call, YDB_ERR_ZCRTENOTF, "%s has no entry %.*s", path, BYTES_ARGS(name));
}

status_t call_table_find(call_t *call, bytes_t package, bytes_t name, call_entry_t *entry)
{
    const char *const prefixes[] = {"ydb_xc", "GTMXC"};
    const char *joint = package.len ? "_" : "";
    for (size_t i = 0; i < COUNT_OF(prefixes); i++) {
        STACK_BUF(variable, 64);
        buf_printf(&variable, "%s%s%.*s", prefixes[i], joint, BYTES_ARGS(package));
        const char *path = getenv(buf_string(&variable));
        TRY(buf_status(&variable));
        if (path && *path)
            return search(call, path, name, entry);
    }
    return call_fail(call, YDB_ERR_ZCCTENV, "$ydb_xc%s%.*s does not name an external call table",
                     joint, BYTES_ARGS(package));
}
