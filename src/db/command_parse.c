/* From the text of a command line to its steps. A line with any mistake is refused whole. */
#include "db/command_line.h"

#include "db/environment.h"
#include "db/selection.h"
#include "text/ascii.h"
#include "text/key.h"
#include "text/number.h"

typedef struct {
    command_line_t *line;
    bytes_t rest;
    buf_t key;
    buf_t operand;
} parser_t;

static bool is_one_of(uint8_t byte, const char *set)
{
    return byte && strchr(set, byte);
}

static size_t space_size(bytes_t text)
{
    if (text.len && is_one_of(text.ptr[0], " \t"))
        return 1;
    if (bytes_starts_with(text, BYTES("\u00a0")))
        return 2;
    return bytes_starts_with(text, BYTES("\ufeff")) ? 3 : 0;
}

/* Leaves one space between words, and none where punctuation parts them already. */
static status_t drop_stray_spaces(bytes_t text, buf_t *tidy)
{
    while (text.len && is_one_of(text.ptr[text.len - 1], " \t\r"))
        text.len--;
    bool quoted = false;
    bool spaced = false;
    while (text.len) {
        size_t space = quoted ? 0 : space_size(text);
        uint8_t byte = text.ptr[0];
        text = bytes_after(text, space ? space : 1);
        if (!space) {
            if (spaced && tidy->len && !is_one_of(tidy->ptr[tidy->len - 1], "(,=;") &&
                !is_one_of(byte, "),=;"))
                buf_add_byte(tidy, ' ');
            buf_add_byte(tidy, byte);
            quoted ^= byte == '"';
        }
        spaced = space > 0;
    }
    return buf_status(tidy);
}

static bool take(parser_t *parser, uint8_t byte)
{
    if (parser->rest.len == 0 || parser->rest.ptr[0] != byte)
        return false;
    parser->rest = bytes_after(parser->rest, 1);
    return true;
}

static bytes_t take_word(parser_t *parser)
{
    bytes_t word = bytes_head(parser->rest, 0);
    while (word.len < parser->rest.len && !is_one_of(word.ptr[word.len], " ;"))
        word.len++;
    parser->rest = bytes_after(parser->rest, word.len);
    return word;
}

static void add_step(parser_t *parser, step_kind_t kind)
{
    const step_t step = {kind, parser->key.len, parser->operand.len};
    command_line_t *line = parser->line;
    buf_add(&line->steps, bytes_of(&step, sizeof step));
    buf_add(&line->steps, buf_bytes(&parser->key));
    buf_add(&line->steps, buf_bytes(&parser->operand));
    line->step_count++;
    line->writes |= kind <= STEP_INCR;
    line->ends_in_bare_kill = (kind == STEP_KILL || kind == STEP_ZKILL) && parser->rest.len == 0 &&
                              key_subscript_count(buf_bytes(&parser->key)) == 0;
    buf_clear(&parser->operand);
}

static status_t take_caret(parser_t *parser)
{
    bytes_t start = parser->rest;
    if (!take(parser, '^')) {
        bool local = start.len && (ascii_is_letter(start.ptr[0]) || start.ptr[0] == '%');
        return zwr_expected(local ? "a global, which begins with ^ (there are no local variables)"
                                  : "a global, such as ^a(1)",
                            start);
    }
    if (take(parser, '|') || take(parser, '['))
        return error_set(ST_SYNTAX, "extended references are not allowed");
    return ST_OK;
}

static status_t read_global(parser_t *parser, buf_t *key)
{
    TRY(take_caret(parser));
    return zwr_read_reference(&parser->rest, parser->line->charset, key);
}

static status_t read_operand(parser_t *parser)
{
    TRY(zwr_read_literal(&parser->rest, parser->line->charset, &parser->operand));
    if (parser->operand.len > VALUE_MAX)
        return error_set(ST_VALUE_TOO_LONG, "a value has at most %d bytes, not %zu", VALUE_MAX,
                         parser->operand.len);
    return ST_OK;
}

/* The arguments of set, kill, zkill and merge, which M lets commas repeat. */
static status_t parse_list(parser_t *parser, step_kind_t kind)
{
    do {
        TRY(read_global(parser, &parser->key));
        if ((kind == STEP_SET || kind == STEP_MERGE) && !take(parser, '='))
            return zwr_expected("\"=\" after the reference", parser->rest);
        if (kind == STEP_SET)
            TRY(read_operand(parser));
        if (kind == STEP_MERGE)
            TRY(read_global(parser, &parser->operand));
        add_step(parser, kind);
    } while (take(parser, ','));
    return ST_OK;
}

static status_t read_increment(parser_t *parser)
{
    if (!take(parser, ' '))
        return buf_set(&parser->operand, BYTES("1"));
    bytes_t start = parser->rest;
    TRY(read_operand(parser));
    return number_is_canonical(buf_bytes(&parser->operand)) ? ST_OK
                                                            : zwr_expected("a number", start);
}

/* The pattern is kept as text, and is only checked here. */
static status_t parse_zwrite(parser_t *parser, step_kind_t kind)
{
    do {
        TRY(take_caret(parser));
        bytes_t text = parser->rest;
        AUTO_SELECTION selection_t selection = {0};
        TRY(selection_add_zwrite(&selection, &parser->rest, parser->line->charset, &parser->key));
        TRY(buf_set(&parser->operand, bytes_head(text, text.len - parser->rest.len)));
        add_step(parser, kind);
    } while (take(parser, ','));
    parser->line->walks = true;
    return ST_OK;
}

/* A direction follows a space, or a comma as in M's $ORDER. Backward is a non-empty operand. */
static status_t read_direction(parser_t *parser)
{
    if (!take(parser, ' ') && !take(parser, ','))
        return ST_OK;
    bytes_t word = take_word(parser);
    if (bytes_equal(word, BYTES("-1")))
        return buf_set(&parser->operand, word);
    return bytes_equal(word, BYTES("1")) ? ST_OK : zwr_expected("the direction, 1 or -1", word);
}

/* The argument of incr, get, data, order or expect. */
static status_t parse_single(parser_t *parser, step_kind_t kind)
{
    TRY(read_global(parser, &parser->key));
    bytes_t after = parser->rest;
    if (kind == STEP_INCR) {
        TRY(read_increment(parser));
    } else if (kind == STEP_ORDER) {
        TRY(read_direction(parser));
    } else if (kind == STEP_EXPECT && take(parser, '=')) {
        TRY(read_operand(parser));
    } else if (kind == STEP_EXPECT) {
        if (!take(parser, ' ') || !ascii_is_word(take_word(parser), "undefined"))
            return zwr_expected("\"=\" and a value, or the word undefined", after);
        kind = STEP_EXPECT_UNDEFINED;
    }
    add_step(parser, kind);
    return ST_OK;
}

static bool is_txn_name(bytes_t name)
{
    for (size_t i = 0; i < name.len; i++) {
        if (name.ptr[i] < ' ' || is_one_of(name.ptr[i], "/\"\x7f"))
            return false;
    }
    return !bytes_equal(name, BYTES(".")) && !bytes_equal(name, BYTES(".."));
}

static status_t parse_txn(parser_t *parser, line_kind_t kind)
{
    command_line_t *line = parser->line;
    bytes_t name = take_word(parser);
    if (name.len == 0 || ascii_is_word(name, "exclusive") || ascii_is_word(name, "attached"))
        return error_set(ST_SYNTAX, "the transaction's name is missing");
    if (name.len > COMMAND_TXN_NAME_MAX)
        return error_set(ST_SYNTAX, "a transaction's name has at most %d bytes",
                         COMMAND_TXN_NAME_MAX);
    if (!is_txn_name(name))
        return zwr_expected("a name for a folder, without slashes or quotes", name);
    bytes_copy(line->txn_name, name);
    line->kind = kind;
    while (kind == LINE_TSTART && take(parser, ' ')) {
        bytes_t word = take_word(parser);
        if (ascii_is_word(word, "exclusive"))
            line->exclusive = true;
        else if (ascii_is_word(word, "attached"))
            line->attached = true;
        else
            return zwr_expected("exclusive or attached after the name", word);
    }
    return ST_OK;
}

typedef struct {
    const char *name;
    status_t (*parse)(parser_t *parser, step_kind_t kind); /* NULL if it makes no step */
    step_kind_t step;
    line_kind_t line;
} verb_t;

static const verb_t verbs[] = {
    {"set", .parse = parse_list, .step = STEP_SET},
    {"kill", .parse = parse_list, .step = STEP_KILL},
    {"zkill", .parse = parse_list, .step = STEP_ZKILL},
    {"merge", .parse = parse_list, .step = STEP_MERGE},
    {"incr", .parse = parse_single, .step = STEP_INCR},
    {"get", .parse = parse_single, .step = STEP_GET},
    {"data", .parse = parse_single, .step = STEP_DATA},
    {"order", .parse = parse_single, .step = STEP_ORDER},
    {"zwrite", .parse = parse_zwrite, .step = STEP_ZWRITE},
    {"expect", .parse = parse_single, .step = STEP_EXPECT},
    {"sync", .line = LINE_NODES},
    {"tstart", .line = LINE_TSTART},
    {"tcommit", .line = LINE_TCOMMIT},
    {"trollback", .line = LINE_TROLLBACK},
};

static status_t parse_arguments(parser_t *parser, const verb_t *verb)
{
    if (verb->parse)
        TRY(verb->parse(parser, verb->step));
    else if (verb->line != LINE_NODES)
        TRY(parse_txn(parser, verb->line));
    else
        parser->line->syncs = true;
    if (parser->rest.len && parser->rest.ptr[0] != ';')
        return zwr_expected("\";\" or the end of the line", parser->rest);
    return buf_status(&parser->line->steps);
}

static status_t parse_command(parser_t *parser, size_t number)
{
    bytes_t word = take_word(parser);
    take(parser, ' ');
    const verb_t *verb = verbs;
    while (verb < verbs + COUNT_OF(verbs) && !ascii_is_word(word, verb->name))
        verb++;
    if (verb == verbs + COUNT_OF(verbs))
        return zwr_expected("a command (set, kill, zkill, merge, incr, get, data, order, zwrite, "
                            "expect, sync, tstart, tcommit or trollback)",
                            word);
    if (number > 1 && (verb->line != LINE_NODES || parser->line->kind != LINE_NODES))
        return error_set(ST_SYNTAX, "tstart, tcommit and trollback each need a line of their own");
    status_t status = parse_arguments(parser, verb);
    return status == ST_OK ? ST_OK : error_set(status, "%s: %s", verb->name, error_text());
}

static status_t parse_commands(parser_t *parser)
{
    for (size_t number = 1;; number++) {
        while (take(parser, ';'))
            continue;
        if (parser->rest.len == 0)
            return ST_OK;
        status_t status = parse_command(parser, number);
        if (status != ST_OK)
            return number == 1 ? status
                               : error_set(status, "command %zu: %s", number, error_text());
    }
}

zwr_charset_t command_charset(void)
{
    const char *name = getenv("ydb_chset");
    return name && ascii_is_word(bytes_of_string(name), "UTF-8") ? ZWR_UTF8 : ZWR_M;
}

void command_follow_gtm_charset(void)
{
    const char *name = getenv("gtm_chset");
    if (name)
        setenv("ydb_chset", name, false);
}

status_t command_parse(bytes_t text, command_line_t **line)
{
    if (text.len > COMMAND_LINE_MAX)
        return error_set(ST_SYNTAX, "a line has at most %d MiB", COMMAND_LINE_MAX >> 20);
    STACK_BUF(tidy, 256);
    TRY(drop_stray_spaces(text, &tidy));
    AUTO(command_free) command_line_t *parsed = calloc(1, sizeof *parsed);
    if (!parsed)
        return error_no_memory();
    parsed->charset = command_charset();

    parser_t parser = {.line = parsed, .rest = buf_bytes(&tidy)};
    status_t status = take(&parser, '#') ? ST_OK : parse_commands(&parser);
    buf_free(&parser.key);
    buf_free(&parser.operand);
    if (status == ST_OK && parsed->exclusive)
        status = environment_time_limit(&parsed->time_limit);
    if (status == ST_OK)
        *line = TAKE(parsed);
    return status;
}
