/*
 * What the commands of ydbctl share. A command is one file in commands/ that defines a
 * tool_command_t, and one row in the table in main.c, which checks the call against that
 * description and prints its help.
 */
#pragma once

#include "db/gld/gld.h"

/* Beside EXIT_SUCCESS and EXIT_FAILURE. */
enum { EXIT_USAGE = 2 };

enum { TOOL_OPTIONS_MAX = 8, TOOL_ANY_NUMBER = -1 };

typedef struct {
    const char *name;  /* without "--" */
    const char *value; /* what the help calls its value; NULL if it takes none */
    const char *help;
} tool_option_t;

typedef struct tool_call tool_call_t;

typedef struct {
    const char *name;
    const char *operands; /* as the help shows them; NULL for none */
    int min_operands;
    int max_operands;    /* or TOOL_ANY_NUMBER */
    const char *summary; /* one line, in lower case and with no final stop */
    const char *details; /* whole lines, for --help */
    /* Add a new one at the end: an abbreviation means the first that it fits. */
    tool_option_t options[TOOL_OPTIONS_MAX];
    int (*run)(const tool_call_t *call); /* returns the exit status */
} tool_command_t;

struct tool_call {
    const tool_command_t *command;
    const char *gld; /* from -g, else NULL: db_open() takes either */
    /* In the order of the command's options: the value, "" if it takes none, NULL if not given. */
    const char *options[TOOL_OPTIONS_MAX];
    /* For an option that may be repeated: every one of the command's options, as given. */
    struct tool_given {
        int option;
        const char *value;
    } * given;
    int given_count;
    char **operands; /* ends with NULL */
    int operand_count;
};

/* Prints one line on standard error, after "ydbctl: ". */
__attribute__((format(printf, 1, 2))) void tool_say(const char *format, ...);
/* The exit status for `status`. Prints error_text() if that is a failure. */
int tool_finish(status_t status);
/* Prints what is wrong with the call and where to find help. Returns EXIT_USAGE. */
__attribute__((format(printf, 2, 3))) int tool_usage(const tool_call_t *call, const char *format,
                                                     ...);

/*
 * Does `work` for each region that the operands name, or for all if there are none. Goes on after a
 * failure, and prints it. Returns the exit status.
 */
typedef status_t (*region_work_t)(const tool_call_t *call, const gld_t *gld, size_t index);
int tool_for_each_region(const tool_call_t *call, region_work_t work);

/* Whether the call's global directory is that of GT.M or YottaDB. False if it cannot be read. */
bool tool_has_foreign_gld(const tool_call_t *call);

/* The commands. */
extern const tool_command_t create_command;
extern const tool_command_t gde_command;
extern const tool_command_t load_command;
extern const tool_command_t extract_command;
extern const tool_command_t run_command;
extern const tool_command_t tp_command;
extern const tool_command_t watch_command;
extern const tool_command_t info_command;
extern const tool_command_t set_command;
extern const tool_command_t check_command;
extern const tool_command_t backup_command;
extern const tool_command_t abandon_journal_command;
