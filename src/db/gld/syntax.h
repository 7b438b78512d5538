/*
 * The words of a line of GDE:  verb -object NAME -qualifier=value -qualifier="a value" ! comment
 * Each reader skips spaces, and takes what it reads off the front of `*line`.
 */
#pragma once

#include "db/gld/map.h"

/* Whether nothing is left but a comment. */
bool syntax_at_end(bytes_t *line);
status_t syntax_expect_end(bytes_t *line);
/* Takes the dash in front of an object or a qualifier, if one is next. */
bool syntax_take_dash(bytes_t *line);
bool syntax_take(bytes_t *line, bytes_t text);
/* Takes what comes before a space, a comment or "=". It may be empty. */
bytes_t syntax_word(bytes_t *line);
/* As syntax_word(), but drops any quotes around the word. */
bytes_t syntax_value(bytes_t *line);

/* The first of the keywords that `word` abbreviates, or `count`. */
size_t syntax_choose(bytes_t word, const char *const keywords[], size_t count);

/* Checks the name of an entry. Those of regions and segments are put in upper case. */
status_t syntax_label(bytes_t word, kind_t kind, label_t *label);
/* Reads a quoted string, in which a quote is doubled, or all up to the next space. */
status_t syntax_string(bytes_t *line, buf_t *text);
/* Skips a word, or a list in parentheses. */
status_t syntax_skip_list(bytes_t *line);

/* A word for an error message: in quotes, printable, and cut short if it is long. */
typedef struct {
    char text[64];
} excerpt_t;
const char *syntax_excerpt(excerpt_t *excerpt, bytes_t word);
#define EXCERPT(word) syntax_excerpt(&(excerpt_t){""}, word)
