/* ZWR, the syntax in which M writes nodes: ^Capital("Thailand",1782)="Bang"_$C(107)_"ok" */
#pragma once

#include "text/key.h"

typedef enum {
    ZWR_M,    /* a character is a byte */
    ZWR_UTF8, /* $C(n) is a code point and $ZCH(n) a byte; valid text stays readable */
} zwr_charset_t;

/* Appends `text` as a string in the form of GT.M's extract: quoted even if it is a number. */
void zwr_add_string(buf_t *out, bytes_t text, zwr_charset_t charset);
/* As zwr_add_string(), but a canonical number is left bare, as in a subscript and in ZWRITE. */
void zwr_add_literal(buf_t *out, bytes_t text, zwr_charset_t charset);
/* Appends Name(1,"a"). The caller puts "^" in front of a global. */
void zwr_add_reference(buf_t *out, bytes_t key, zwr_charset_t charset);

/* Remembers the last reference, since in a run of keys most subscripts repeat. Zero it first. */
typedef struct {
    size_t key_len;
    uint8_t key[KEY_BUF_SIZE];
    uint16_t text_len[KEY_BUF_SIZE]; /* at each offset of the key where a subscript may start */
    buf_t text;                      /* the caller frees this */
} zwr_memo_t;

/* zwr_add_reference() for a run of keys, all in one character set. */
void zwr_add_next_reference(buf_t *out, bytes_t key, zwr_charset_t charset, zwr_memo_t *memo);

/*
 * The readers take what they understand off the front of `*input`, and leave the rest. They fail
 * with ST_SYNTAX and a message that gives the cause, or with the status of a limit of key.h.
 */

/* Appends the bytes of a number, or of strings and $C() joined by "_". */
status_t zwr_read_literal(bytes_t *input, zwr_charset_t charset, buf_t *text);
/* Replaces `key` with that of the variable Name. */
status_t zwr_read_name(bytes_t *input, buf_t *key);
/* Replaces `key` with that of Name(1,"a"). The caller has taken any "^". */
status_t zwr_read_reference(bytes_t *input, zwr_charset_t charset, buf_t *key);
/*
 * Replaces `key` and `value` with those of a whole line of an export: ^Name(1)="x", or ^Name(1) if
 * `value` is NULL. The readers above take 007 for 7, as M does. This one refuses it, as GT.M's load
 * does, since whoever wrote it may have meant the text.
 */
status_t zwr_read_line(bytes_t line, zwr_charset_t charset, buf_t *key, buf_t *value);

/* Fails with ST_SYNTAX: says what was `wanted`, and shows how `input` starts instead. */
status_t zwr_expected(const char *wanted, bytes_t input);
/* Appends the start of `input` for a message, with what is not printable as \xNN. */
void zwr_add_excerpt(buf_t *out, bytes_t input);

/* A reference for an error message: one line, cut short if it is long. Yields `label->text`. */
typedef struct {
    char text[200];
} zwr_label_t;
const char *zwr_label(zwr_label_t *label, bytes_t key, bool global);
#define GLOBAL_LABEL(key) zwr_label(&(zwr_label_t){""}, key, true)
