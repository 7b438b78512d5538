/* ydbctl: finds the command, checks the call against its description, and runs it. */
#include <fcntl.h>
#include <getopt.h>
#include <stdio.h>
#include <stdlib.h>

#include "base/bytes.h"
#include "db/command.h"
#include "tool/progress.h"
#include "tool/tool.h"

/* In the order of the help. */
static const tool_command_t *const commands[] = {
    &create_command,
    &gde_command,
    &load_command,
    &extract_command,
    &run_command,
    &tp_command,
    &watch_command,
    &info_command,
    &set_command,
    &check_command,
    &backup_command,
    &abandon_journal_command,
    NULL,
};

/* What a database of GT.M or YottaDB leaves to its own tools. */
static const struct {
    const tool_command_t *command;
    const char *instead;
} left_to_m[] = {
    {&create_command, "mupip create"},
    {&set_command, "mupip set"},
    {&check_command, "mupip integ"},
    {&backup_command, "mupip backup"},
    {&abandon_journal_command, "mupip journal"},
};

/* What getopt_long() returns. A command's own options follow OPTION_OWN. */
enum { OPTION_GLD = 'g', OPTION_HELP = 'h', OPTION_VERSION = 256, OPTION_OWN };
/* In place of an exit status. */
enum { CARRY_ON = -1 };

static size_t option_count(const tool_command_t *command)
{
    size_t count = 0;
    while (count < TOOL_OPTIONS_MAX && command->options[count].name)
        count++;
    return count;
}

static void print_overview(void)
{
    puts("Usage: ydbctl [-g FILE.gld] COMMAND ...\n\n"
         "Creates, fills, exports and checks ydbfs databases.\n\n"
         "Commands:");
    for (const tool_command_t *const *command = commands; *command; command++)
        printf("  %-17s%s\n", (*command)->name, (*command)->summary);
    puts("\nOptions:\n"
         "  -g, --gld FILE   the global directory; without it, $ydb_gbldir, else $gtmgbldir,\n"
         "                   else $XDG_DATA_HOME/ydbfs/default.gld\n"
         "  -h, --help       this text; after a command, that command's\n"
         "      --version    the version\n\n"
         "The exit status is 0, 1 for a failure, or 2 for a wrong call.");
}

static void print_help(const tool_command_t *command)
{
    size_t count = option_count(command);
    printf("Usage: ydbctl [-g FILE.gld] %s%s%s%s\n\n%s: %s.\n", command->name,
           count ? " [OPTION...]" : "", command->operands ? " " : "",
           command->operands ? command->operands : "", command->name, command->summary);
    if (command->details)
        printf("\n%s", command->details);
    if (count)
        puts("\nOptions:");
    for (const tool_option_t *option = command->options; count--; option++)
        printf("  --%s%s%s\n      %s\n", option->name, option->value ? "=" : "",
               option->value ? option->value : "", option->help);
}

static int take_option(tool_call_t *call, int option, const char *word)
{
    switch (option) {
    case OPTION_GLD:
        call->gld = optarg;
        return *optarg ? CARRY_ON : tool_usage(call, "the file name after -g is empty");
    case OPTION_HELP:
        if (call->command)
            print_help(call->command);
        else
            print_overview();
        return EXIT_SUCCESS;
    case OPTION_VERSION:
        puts("ydbctl " YDBFS_VERSION);
        return EXIT_SUCCESS;
    case ':':
        return tool_usage(call, "%s needs a value", word);
    case '?':
        if (optopt > 0 && optopt < OPTION_VERSION)
            return tool_usage(call, "unknown option -%c", optopt);
        return tool_usage(call, optopt ? "%s takes no value" : "unknown option %s", word);
    default:
        call->options[option - OPTION_OWN] = optarg ? optarg : "";
        call->given[call->given_count++] = (struct tool_given){option - OPTION_OWN, optarg};
        return CARRY_ON;
    }
}

/*
 * getopt_long(), but an abbreviation means the first option that it fits. So a new option, which
 * goes last, takes no abbreviation away from an older one.
 */
static int next_option(int argc, char **argv, const char *letters, const struct option *options)
{
    int found = getopt_long(argc, argv, letters, options, NULL);
    if (found != '?' || optopt != 0)
        return found;
    const char *name = argv[optind - 1] + strlen("--");
    size_t len = strcspn(name, "=");
    while (options->name && (len == 0 || strncmp(options->name, name, len) != 0))
        options++;
    optind--;
    return getopt_long(argc, argv, letters, (struct option[]){*options, {0}}, NULL);
}

/* Reads the options before the command, or, once that is known, those after it. */
static int read_options(tool_call_t *call, int argc, char **argv)
{
    enum { COMMON = 3 };
    struct option options[COMMON + TOOL_OPTIONS_MAX + 1] = {
        {"gld", required_argument, NULL, OPTION_GLD},
        {"help", no_argument, NULL, OPTION_HELP},
        {"version", no_argument, NULL, OPTION_VERSION},
    };
    for (size_t i = 0; call->command && i < option_count(call->command); i++) {
        const tool_option_t *own = &call->command->options[i];
        options[COMMON + i] = (struct option){
            own->name, own->value ? required_argument : no_argument, NULL, OPTION_OWN + (int)i};
    }
    const char *letters = call->command ? ":g:h" : "+:g:h";
    optind = 0;
    for (int option; (option = next_option(argc, argv, letters, options)) != -1;) {
        int outcome = take_option(call, option, argv[optind - 1]);
        if (outcome != CARRY_ON)
            return outcome;
    }
    call->operands = argv + optind;
    call->operand_count = argc - optind;
    return CARRY_ON;
}

static const tool_command_t *find_command(const char *name)
{
    const tool_command_t *const *command = commands;
    while (*command && strcmp((*command)->name, name) != 0)
        command++;
    return *command;
}

static int run_on_foreign_gld(const tool_call_t *call)
{
    for (size_t i = 0; i < COUNT_OF(left_to_m); i++) {
        if (left_to_m[i].command == call->command) {
            tool_say("this database belongs to GT.M or YottaDB: use their `%s`",
                     left_to_m[i].instead);
            return EXIT_FAILURE;
        }
    }
    command_follow_gtm_charset();
    return call->command->run(call);
}

static int run(int argc, char **argv)
{
    AUTO_FREE struct tool_given *given = calloc((size_t)argc + 1, sizeof *given);
    if (!given)
        return tool_finish(error_no_memory());
    tool_call_t call = {.given = given};
    int outcome = read_options(&call, argc, argv);
    if (outcome != CARRY_ON)
        return outcome;
    if (call.operand_count <= 0)
        return tool_usage(&call, "no command given");
    const tool_command_t *command = find_command(call.operands[0]);
    if (!command)
        return tool_usage(&call, "unknown command '%s'", call.operands[0]);

    call.command = command;
    outcome = read_options(&call, call.operand_count, call.operands);
    if (outcome != CARRY_ON)
        return outcome;
    if (call.operand_count < command->min_operands)
        return tool_usage(&call, "%s needs %s", command->name, command->operands);
    if (command->max_operands != TOOL_ANY_NUMBER && call.operand_count > command->max_operands)
        return tool_usage(&call, "unexpected argument '%s'", call.operands[command->max_operands]);
    return tool_has_foreign_gld(&call) ? run_on_foreign_gld(&call) : command->run(&call);
}

/* Otherwise a database file could get the number of a closed stream, and then its output. */
static void occupy_closed_streams(void)
{
    for (int fd = STDIN_FILENO; fd <= STDERR_FILENO; fd++)
        if (fcntl(fd, F_GETFD) < 0 &&
            open("/dev/null", fd == STDIN_FILENO ? O_WRONLY : O_RDONLY) < 0)
            exit(EXIT_FAILURE);
}

int main(int argc, char **argv)
{
    setvbuf(stderr, NULL, _IOLBF, 0); /* so that lines of several processes do not mix */
    occupy_closed_streams();
    int outcome = run(argc, argv);
    progress_clear();
    if ((fflush(stdout) != 0 || ferror(stdout)) && outcome == EXIT_SUCCESS)
        return tool_finish(error_system(errno, "cannot write to standard output"));
    return outcome;
}
