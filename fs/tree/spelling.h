/* The kinds of name in a mount. text/file_name.h turns subscripts into names. */
#pragma once

#include "text/file_name.h"

#define NAME_OF_CONTROL ".ctl"
#define NAME_OF_VIEWS ".tx"

/* How a name spells its node. */
typedef enum {
    SPELT_PLAIN,
    SPELT_VALUE,   /* _value: the key is the directory's own */
    SPELT_ALIAS,   /* NAME@@ */
    SPELT_CONTROL, /* .ctl, which is never in the table */
    SPELT_VIEWS,   /* .tx */
} spelling_t;
