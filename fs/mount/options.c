/* Parses the command line. */
#include "mount/options.h"

/* A word that ends in "=" or "-" stands for every option that begins with it. */
static const char *const passed_on[] = {
    "dev",     "nodev",        "suid",  "nosuid",  "exec",     "noexec",
    "noatime", "auto_unmount", "debug", "fsname=", "context=",
};

/* Those of mount(8) and systemd, and those that ask for what always holds. */
static const char *const ignored[] = {
    "",         "defaults",    "auto",     "noauto",     "user",
    "user=",    "users",       "nouser",   "owner",      "group",
    "nofail",   "_netdev",     "comment=", "x-",         "X-",
    "async",    "atime",       "relatime", "norelatime", "lazytime",
    "subtype=", "strictatime", "nonempty", "nodiratime", "default_permissions",
};

static bool is_among(bytes_t option, const char *const *words, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        bytes_t word = bytes_of_string(words[i]);
        bool prefix = word.len && strchr("=-", word.ptr[word.len - 1]);
        if (prefix ? bytes_starts_with(option, word) : bytes_equal(option, word))
            return true;
    }
    return false;
}

static status_t parse_newline(options_t *options, bytes_t mode)
{
    static const char *const modes[] = {
        [NEWLINE_TYPED] = "typed", [NEWLINE_ALWAYS] = "always", [NEWLINE_RAW] = "raw"};
    for (size_t i = 0; i < COUNT_OF(modes); i++) {
        if (bytes_equal(mode, bytes_of_string(modes[i]))) {
            options->newline = (newline_t)i;
            options->has_newline = true;
            return ST_OK;
        }
    }
    return error_set(ST_INVALID, "newline=%.*s is unknown: use typed, always or raw",
                     BYTES_ARGS(mode));
}

static status_t parse_option(options_t *options, bytes_t option)
{
    if (bytes_starts_with(option, BYTES("newline=")))
        return parse_newline(options, bytes_after(option, strlen("newline=")));
    if (bytes_equal(option, BYTES("ro")) || bytes_equal(option, BYTES("rw")))
        options->read_only = bytes_equal(option, BYTES("ro"));
    else if (bytes_equal(option, BYTES("write")))
        options->write = true;
    else if (bytes_equal(option, BYTES("relaxed")))
        options->relaxed = true;
    else if (bytes_equal(option, BYTES("allow_other")))
        options->allow_other = true;
    else if (is_among(option, passed_on, COUNT_OF(passed_on)))
        buf_printf(&options->for_fuse, ",%.*s", BYTES_ARGS(option));
    else if (!is_among(option, ignored, COUNT_OF(ignored)))
        return error_set(ST_INVALID, "unknown option -o %.*s: `ydbfs --help` lists the options",
                         BYTES_ARGS(option));
    return buf_status(&options->for_fuse);
}

static status_t parse_list(options_t *options, const char *list)
{
    if (!list)
        return error_set(ST_INVALID, "-o needs a list of options: `ydbfs --help` has them");
    for (;;) {
        size_t len = strcspn(list, ",");
        TRY(parse_option(options, bytes_of(list, len)));
        if (!list[len])
            return ST_OK;
        list += len + 1;
    }
}

static status_t parse_flag(options_t *options, const char *flag)
{
    if (strcmp(flag, "-f") == 0)
        options->foreground = true;
    else if (strcmp(flag, "-h") == 0 || strcmp(flag, "--help") == 0)
        options->help = true;
    else if (strcmp(flag, "-V") == 0 || strcmp(flag, "--version") == 0)
        options->version = true;
    else
        return error_set(ST_INVALID, "unknown option %s: `ydbfs --help` lists the options", flag);
    return ST_OK;
}

static status_t add_operand(options_t *options, const char *operand)
{
    if (options->gld)
        return error_set(ST_INVALID, "too many arguments: give [FILE.gld] MOUNTPOINT");
    options->gld = options->mountpoint;
    options->mountpoint = operand;
    return ST_OK;
}

status_t options_parse(options_t *options, int argc, char *const *argv)
{
    *options = (options_t){0};
    bool flags_ended = false;
    for (int i = 1; i < argc; i++) {
        const char *word = argv[i];
        if (flags_ended || word[0] != '-')
            TRY(add_operand(options, word));
        else if (strcmp(word, "--") == 0)
            flags_ended = true;
        else if (word[1] == 'o')
            TRY(parse_list(options, word[2] ? word + 2 : argv[++i]));
        else
            TRY(parse_flag(options, word));
    }
    if (options->help || options->version)
        return ST_OK;
    if (!options->mountpoint)
        return error_set(ST_INVALID, "no mount point: the usage is `ydbfs [-f] [-o OPTION,...] "
                                     "[FILE.gld] MOUNTPOINT`");
    if (options->relaxed && !options->read_only)
        return error_set(ST_INVALID, "relaxed is for read-only mounts: use -o ro,relaxed");
    return ST_OK;
}

/* The consent cannot be `rw`, which mount(8) passes by default. */
bool options_adapt_to_foreign(options_t *options)
{
    if (!options->has_newline)
        options->newline = NEWLINE_ALWAYS;
    bool lacks_consent = !options->read_only && !options->write;
    options->read_only |= lacks_consent;
    return lacks_consent;
}

bool options_mount_on_descriptor(const options_t *options)
{
    return bytes_starts_with(bytes_of_string(options->mountpoint), BYTES("/dev/fd/"));
}

void options_free(options_t *options)
{
    buf_free(&options->for_fuse);
}

const char *options_usage(void)
{
    return "Usage: ydbfs [-f] [-o OPTION,...] [FILE.gld] MOUNTPOINT\n"
           "Mounts a database as a folder; without a file, the default global directory.\n"
           "Unmount it with `fusermount3 -u MOUNTPOINT`.\n"
           "\n"
           "  -f                 stay in the foreground\n"
           "  -o ro              refuse every change\n"
           "  -o write           allow changes to a database of GT.M or YottaDB\n"
           "  -o ro,relaxed      read faster; contents may lag other writers by 50 ms\n"
           "  -o allow_other     let in other users, as far as the database files' modes do\n"
           "  -o newline=typed   show a final newline where one was written (the default)\n"
           "  -o newline=always  show one after every one-line value (the default on GT.M\n"
           "                     and YottaDB)\n"
           "  -o newline=raw     never strip or add one\n"
           "  -o auto_unmount    unmount if the daemon is killed\n"
           "  -o debug           with -f, print every request\n"
           "  -h, --help         print this\n"
           "  -V, --version      print the version\n";
}
