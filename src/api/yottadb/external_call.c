#include "api/yottadb/external_call.h"

#include <locale.h>

#include "api/simple/variadic_call.h"
#include "api/yottadb/call_table.h"
#include "engine/commit.h"
#include "text/ascii.h"
#include "text/number.h"
#include "text/zwr.h"
#include "yottadb.h"

/* What a pointer parameter points at. */
typedef union {
    int narrow;
    long wide;
    float single;
    double real;
    char *chars;
    ydb_string_t string;
    struct {
        long length;
        char *address;
    } gtm_string;
} cell_t;

typedef struct {
    buf_t text;
    buf_t copy; /* of the text, for the function to scribble on */
    cell_t cell;
} argument_t;

struct external {
    call_entry_t entry;
    bytes_t label, routine; /* of a function in M, in the caller's text */
    size_t count;
    argument_t arguments[PARAMETERS_MAX];
};

void external_free(external_t *external)
{
    for (size_t i = 0; i < PARAMETERS_MAX; i++) {
        buf_free(&external->arguments[i].text);
        buf_free(&external->arguments[i].copy);
    }
    free(external);
}

/* A literal, a local's name, or nothing. */
static status_t read_argument(call_t *call, bytes_t *text, buf_t *value)
{
    uint8_t first = text->len ? text->ptr[0] : ')';
    if (first == ',' || first == ')')
        return ST_OK;
    if (!ascii_is_letter(first) && first != '%')
        return zwr_read_literal(text, ZWR_M, value);

    bytes_t found;
    TRY(call_variable(call, call_table_take_word(text), 0));
    TRY(call_get(call, &found));
    TRY(buf_set(value, found));
    call_close(call);
    return ST_OK;
}

static status_t read_arguments(call_t *call, bytes_t text, external_t *external)
{
    if (text.len == 0 || bytes_equal(text, BYTES("()")))
        return ST_OK;
    bool more = call_table_take_mark(&text, '(');
    for (; more; more = call_table_take_mark(&text, ',')) {
        if (external->count == PARAMETERS_MAX)
            return call_fail(call, YDB_ERR_ZCARGMSMTCH, "an external call has at most %d arguments",
                             PARAMETERS_MAX);
        TRY(read_argument(call, &text, &external->arguments[external->count++].text));
    }
    if (external->count == 0 || !bytes_equal(text, BYTES(")")))
        return error_set(ST_SYNTAX, "tpfn must be package.function(argument,...), with no spaces");
    return ST_OK;
}

static status_t convert_real(const char *number, base_type_t base, cell_t *cell)
{
    locale_t plain = newlocale(LC_NUMERIC_MASK, "C", (locale_t)0);
    if (!plain)
        return error_no_memory();
    cell->real = strtod_l(number, NULL, plain);
    freelocale(plain);
    if (base == TYPE_FLOAT)
        cell->single = (float)cell->real;
    return ST_OK;
}

/* As in M, any text is a number, and an integer drops the fraction. */
static status_t convert_number(argument_t *argument, base_type_t base)
{
    STACK_BUF(canonical, 128);
    TRY(number_add(&canonical, buf_bytes(&argument->text), BYTES("")));
    const char *number = buf_string(&canonical);
    if (base == TYPE_FLOAT || base == TYPE_DOUBLE)
        return convert_real(number, base, &argument->cell);

    errno = 0;
    long wide = base == TYPE_ULONG ? (long)strtoul(number, NULL, 10) : strtol(number, NULL, 10);
    bool is_unsigned = base == TYPE_UINT || base == TYPE_ULONG;
    if (errno == ERANGE || (is_unsigned && number[0] == '-') ||
        (base == TYPE_INT && wide != (int)wide) || (base == TYPE_UINT && wide != (unsigned)wide))
        return error_set(ST_NUMBER_OVERFLOW, "%s does not fit its parameter's type", number);
    if (base == TYPE_INT || base == TYPE_UINT)
        argument->cell.narrow = (int)wide;
    else
        argument->cell.wide = wide;
    return ST_OK;
}

static status_t convert(argument_t *argument, base_type_t base)
{
    if (base < TYPE_CHAR)
        return convert_number(argument, base);
    if (!buf_reserve(&argument->copy, argument->text.len + 1))
        return error_no_memory();
    char *chars = (char *)argument->copy.ptr;
    size_t len = argument->text.len;
    if (base == TYPE_CHAR)
        argument->cell.chars = chars;
    else if (base == TYPE_STRING)
        argument->cell.string = (ydb_string_t){len, len, argument->copy.ptr};
    else
        argument->cell = (cell_t){.gtm_string = {(long)len, chars}};
    return ST_OK;
}

status_t external_prepare(call_t *call, bytes_t text, external_t **external)
{
    bytes_t package = {0};
    bytes_t name = call_table_take_word(&text);
    if (call_table_take_mark(&text, '.')) {
        package = name;
        name = call_table_take_word(&text);
    }
    bool is_in_m = package.len == 0 && call_table_take_mark(&text, '^');
    bytes_t routine = is_in_m ? call_table_take_word(&text) : BYTES("");
    if (is_in_m ? routine.len == 0 : name.len == 0)
        return error_set(ST_SYNTAX, "tpfn must be package.function(argument,...) or "
                                    "label^routine(argument,...)");

    AUTO(external_free) external_t *made = calloc(1, sizeof *made);
    if (!made)
        return error_no_memory();
    TRY(read_arguments(call, text, made));
    made->label = name;
    made->routine = routine;
    if (!is_in_m)
        TRY(call_table_find(call, package, name, &made->entry));
    if (!is_in_m && made->count > made->entry.count)
        return call_fail(call, YDB_ERR_ZCARGMSMTCH, "%.*s has %zu parameters, and was given %zu",
                         BYTES_ARGS(name), made->entry.count, made->count);
    for (size_t i = 0; i < made->entry.count; i++)
        TRY(convert(&made->arguments[i], made->entry.parameters[i].base));
    *external = TAKE(made);
    return ST_OK;
}

bool external_is_in_m(const external_t *external)
{
    return external->routine.len > 0;
}

status_t external_run_in_m(const external_t *external, region_t *region, bool durable, int *code)
{
    bytes_t arguments[PARAMETERS_MAX];
    for (size_t i = 0; i < external->count; i++)
        arguments[i] = buf_bytes(&external->arguments[i].text);
    routine_call_t call = {external->label, external->routine, arguments,
                           external->count, durable,           ENDLESS_PATIENCE};
    return region_call(region, &call, code);
}

static intptr_t word_for(cell_t *cell, type_t type)
{
    if (type.base == TYPE_CHAR && type.stars == 1)
        return (intptr_t)cell->chars;
    if (type.stars)
        return (intptr_t)cell;
    return type.base == TYPE_INT || type.base == TYPE_UINT ? cell->narrow : cell->wide;
}

int external_call(external_t *external)
{
    const call_entry_t *entry = &external->entry;
    cell_t cells[PARAMETERS_MAX];
    intptr_t words[VARIADIC_ARGUMENTS_MAX] = {(intptr_t)external->count};
    for (size_t i = 0; i < entry->count; i++) {
        argument_t *argument = &external->arguments[i];
        if (argument->copy.ptr)
            *bytes_copy(argument->copy.ptr, buf_bytes(&argument->text)) = '\0';
        cells[i] = argument->cell;
        words[i + 1] = word_for(&cells[i], entry->parameters[i]);
    }
    int code = (int)variadic_call(entry->function, words);
    return entry->result.base == TYPE_VOID ? YDB_OK : code;
}
