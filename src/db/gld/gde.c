/* GDE's commands. Each is given what follows its verb. */
#include "db/gld/gde.h"

#include "db/gld/filename.h"
#include "db/gld/qualifiers.h"
#include "db/gld/show.h"
#include "db/gld/syntax.h"
#include "text/ascii.h"

/* What a command works on: "-region TEA". */
typedef struct {
    object_t object;
    kind_t kind; /* whose rules the label follows */
    bool kept;   /* the map holds such objects */
    label_t label;
} subject_t;

static status_t read_subject(bytes_t *line, subject_t *subject)
{
    *subject = (subject_t){0};
    TRY(qualifiers_read_object(line, &subject->object));
    subject->kept = subject->object <= OBJECT_SEGMENT;
    subject->kind = subject->kept ? (kind_t)subject->object : KIND_NAME;
    if (subject->object == OBJECT_INSTANCE)
        return ST_OK;
    return syntax_label(syntax_word(line), subject->kind, &subject->label);
}

static status_t find_existing(const map_t *map, kind_t kind, label_t label, entry_t **entry)
{
    *entry = map_find(map, kind, label.text);
    if (!*entry)
        return error_set(ST_BAD_GLD, "%s %s does not exist", kind_text(kind), label.text);
    return ST_OK;
}

static status_t check_unused(const map_t *map, kind_t kind, label_t label)
{
    if (map_find(map, kind, label.text))
        return error_set(ST_BAD_GLD, "%s %s exists already", kind_text(kind), label.text);
    return ST_OK;
}

static status_t find_removable(const map_t *map, const subject_t *subject, entry_t **entry)
{
    if (strcmp(subject->label.text, "*") == 0)
        return error_set(ST_BAD_GLD, "the name * cannot be deleted or renamed, only changed");
    return find_existing(map, subject->kind, subject->label, entry);
}

/* Applies the qualifiers to a copy of `base`, and puts that in the map. */
static status_t put_entry(gde_t *gde, const subject_t *subject, const entry_t *base,
                          const char *base_file, bytes_t line)
{
    static const char *const needed[] = {"-region", "-dynamic_segment", "-file_name"};
    entry_t entry = *base;
    STACK_BUF(file, 256);
    buf_add_string(&file, base_file);
    TRY(qualifiers_read(line, subject->object, &entry, &file));
    const char *file_name = buf_string(&file);
    TRY(buf_status(&file));
    if (!subject->kept)
        return ST_OK;
    if (!(subject->kind == KIND_SEGMENT ? file_name : entry.target.text)[0])
        return error_set(ST_BAD_GLD, "%s %s needs %s", kind_text(subject->kind), entry.label.text,
                         needed[subject->kind]);
    /* A map that has such a name already must still open, and be open to other changes. */
    if (gde->output && strcmp(file_name, base_file) != 0)
        TRY(filename_check_local(file_name));
    return map_put(gde->map, subject->kind, &entry, file_name);
}

static status_t run_add(gde_t *gde, bytes_t line)
{
    map_t *map = gde->map;
    subject_t subject;
    TRY(read_subject(&line, &subject));
    if (subject.kept)
        TRY(check_unused(map, subject.kind, subject.label));
    const entry_t base = {
        .label = subject.label, .settings = map->template_settings, .autodb = map->template_autodb};
    return put_entry(gde, &subject, &base, "", line);
}

static status_t run_change(gde_t *gde, bytes_t line)
{
    subject_t subject;
    TRY(read_subject(&line, &subject));
    if (!subject.kept)
        return put_entry(gde, &subject, &(entry_t){0}, "", line);
    entry_t *entry;
    TRY(find_existing(gde->map, subject.kind, subject.label, &entry));
    return put_entry(gde, &subject, entry, entry->file, line);
}

static status_t run_delete(gde_t *gde, bytes_t line)
{
    subject_t subject;
    TRY(read_subject(&line, &subject));
    TRY(syntax_expect_end(&line));
    if (!subject.kept)
        return ST_OK;
    entry_t *entry;
    TRY(find_removable(gde->map, &subject, &entry));
    map_remove(gde->map, subject.kind, subject.label.text);
    return ST_OK;
}

static status_t run_rename(gde_t *gde, bytes_t line)
{
    subject_t subject;
    label_t label;
    TRY(read_subject(&line, &subject));
    if (syntax_at_end(&line))
        return error_set(ST_BAD_GLD, "rename needs the old name and then the new one");
    TRY(syntax_label(syntax_word(&line), subject.kind, &label));
    TRY(syntax_expect_end(&line));
    if (!subject.kept)
        return ST_OK;
    entry_t *entry;
    TRY(find_removable(gde->map, &subject, &entry));
    TRY(check_unused(gde->map, subject.kind, label));
    map_rename(gde->map, subject.kind, entry, label);
    return ST_OK;
}

static status_t run_template(gde_t *gde, bytes_t line)
{
    map_t *map = gde->map;
    object_t object;
    TRY(qualifiers_read_object(&line, &object));
    if (object != OBJECT_REGION && object != OBJECT_SEGMENT)
        return error_set(ST_BAD_GLD, "only -region and -segment have a template");
    entry_t entry = {.settings = map->template_settings, .autodb = map->template_autodb};
    AUTO_BUF buf_t file = {0};
    TRY(qualifiers_read(line, object, &entry, &file));
    if (entry.target.text[0] || file.len)
        return error_set(ST_BAD_GLD, "a template cannot have -dynamic_segment or -file_name");
    map->template_settings = entry.settings;
    map->template_autodb = entry.autodb;
    return ST_OK;
}

static status_t run_locks(gde_t *gde, bytes_t line)
{
    entry_t entry = {0};
    AUTO_BUF buf_t file = {0};
    TRY(qualifiers_read(line, OBJECT_NAME, &entry, &file));
    if (!entry.target.text[0])
        return error_set(ST_BAD_GLD, "locks needs -region");
    gde->map->locks = entry.target;
    return ST_OK;
}

static status_t take_file(gde_t *gde, bytes_t *line)
{
    AUTO_BUF buf_t file = {0};
    TRY(syntax_string(line, &file));
    TRY(filename_check(buf_bytes(&file)));
    *bytes_copy(gde->file, buf_bytes(&file)) = '\0';
    return ST_OK;
}

static status_t request_file(gde_t *gde, bytes_t line, gde_request_t request)
{
    TRY(take_file(gde, &line));
    TRY(syntax_expect_end(&line));
    gde->request = request;
    return ST_OK;
}

static bool take_qualifier(bytes_t *line, const char *name)
{
    return ascii_abbreviates(syntax_word(line), name) && syntax_take(line, BYTES("="));
}

/* Reads what show and verify apply to: nothing, "-map", "-region" or "-region TEA". */
static status_t read_topic(gde_t *gde, bytes_t line, topic_t *topic, entry_t **only)
{
    *topic = TOPIC_ALL;
    *only = NULL;
    if (!syntax_take_dash(&line))
        return syntax_expect_end(&line);
    TRY(show_read_topic(syntax_word(&line), topic));
    kind_t kind = (kind_t)*topic;
    bool labelled = *topic <= TOPIC_SEGMENTS && !syntax_at_end(&line);
    if (*topic == TOPIC_MAP && syntax_take_dash(&line)) {
        if (!take_qualifier(&line, "region"))
            return error_set(ST_BAD_GLD, "the only qualifier of -map is -region=");
        kind = KIND_REGION;
        labelled = true;
    }
    if (*topic == TOPIC_COMMANDS && syntax_take_dash(&line)) {
        if (!take_qualifier(&line, "file"))
            return error_set(ST_BAD_GLD, "the only qualifier of -commands is -file=");
        return request_file(gde, line, GDE_WRITE_FILE);
    }
    if (labelled) {
        label_t label;
        TRY(syntax_label(syntax_word(&line), kind, &label));
        TRY(find_existing(gde->map, kind, label, only));
    }
    return syntax_expect_end(&line);
}

static status_t run_show(gde_t *gde, bytes_t line)
{
    topic_t topic;
    entry_t *only;
    TRY(read_topic(gde, line, &topic, &only));
    return gde->output ? show(gde->map, topic, only, gde->output) : ST_OK;
}

static status_t run_verify(gde_t *gde, bytes_t line)
{
    topic_t topic;
    entry_t *only;
    TRY(read_topic(gde, line, &topic, &only));
    if (topic == TOPIC_COMMANDS)
        return error_set(ST_BAD_GLD, "-commands can be shown, but not verified");
    if (!gde->output)
        return ST_OK;
    /* An entry is checked as it is made: only the references between them can be wrong. */
    if (topic == TOPIC_ALL || topic == TOPIC_MAP)
        TRY(map_verify(gde->map));
    buf_add_string(gde->output, "Verification OK\n");
    return buf_status(gde->output);
}

static status_t run_help(gde_t *gde, bytes_t line)
{
    (void)line;
    if (!gde->output)
        return ST_OK;
    buf_add_string(
        gde->output,
        "add | change  -name NAME  -region=REGION      NAME is Tea, Tea* or *\n"
        "add | change  -region REGION  -dynamic_segment=SEGMENT  [SETTING...]\n"
        "add | change  -segment SEGMENT  -file_name=FILE\n"
        "delete  -name | -region | -segment  OLD\n"
        "rename  -name | -region | -segment  OLD NEW\n"
        "template  -region  SETTING...                 for the regions added later\n"
        "show  [-all | -commands | -map | -name | -region | -segment | -template]\n"
        "verify\n"
        "@FILE                                         runs the commands in FILE\n"
        "log  [-on[=FILE] | -off]                      copies the session to a file\n"
        "setgd  -file=FILE  [-quit]                    saves, unless -quit, and edits FILE\n"
        "exit                                          verifies and saves\n"
        "quit                                          saves nothing\n"
        "SETTING: -key_size=N  -record_size=N  -null_subscripts=never|always|existing\n"
        "         -[no]stdnullcoll  -[no]autodb\n");
    return buf_status(gde->output);
}

static status_t run_exit(gde_t *gde, bytes_t line)
{
    TRY(syntax_expect_end(&line));
    gde->request = GDE_EXIT;
    return ST_OK;
}

static status_t run_quit(gde_t *gde, bytes_t line)
{
    TRY(syntax_expect_end(&line));
    gde->request = GDE_QUIT;
    return ST_OK;
}

static status_t run_setgd(gde_t *gde, bytes_t line)
{
    bool quits = false;
    gde->file[0] = '\0';
    while (syntax_take_dash(&line)) {
        bytes_t word = syntax_word(&line);
        if (ascii_abbreviates(word, "quit"))
            quits = true;
        else if (ascii_abbreviates(word, "file") && syntax_take(&line, BYTES("=")))
            TRY(take_file(gde, &line));
        else
            return error_set(ST_BAD_GLD, "the qualifiers of setgd are -file= and -quit");
    }
    TRY(syntax_expect_end(&line));
    if (!gde->file[0])
        return error_set(ST_BAD_GLD, "setgd needs -file=");
    gde->request = quits ? GDE_QUIT_AND_SWITCH : GDE_SAVE_AND_SWITCH;
    return ST_OK;
}

static status_t run_log(gde_t *gde, bytes_t line)
{
    gde_request_t request = GDE_LOG_STATE;
    gde->file[0] = '\0';
    if (syntax_take_dash(&line)) {
        bytes_t word = syntax_word(&line);
        if (word.len < 2 || !(ascii_abbreviates(word, "on") || ascii_abbreviates(word, "off")))
            return error_set(ST_BAD_GLD, "the qualifiers of log are -on, -on=FILE and -off");
        request = ascii_is_word(word, "on") ? GDE_LOG_ON : GDE_LOG_OFF;
        if (request == GDE_LOG_ON && syntax_take(&line, BYTES("=")))
            TRY(take_file(gde, &line));
    }
    TRY(syntax_expect_end(&line));
    gde->request = request;
    return ST_OK;
}

/* An abbreviation means the first verb that it fits, so `s` is show and `lo` is locks. */
static const struct {
    const char *name;
    status_t (*run)(gde_t *gde, bytes_t line);
    bool edits;
} verbs[] = {
    {"add", run_add, true},           {"change", run_change, true},  {"delete", run_delete, true},
    {"exit", run_exit, false},        {"help", run_help, false},     {"locks", run_locks, true},
    {"quit", run_quit, false},        {"rename", run_rename, true},  {"show", run_show, false},
    {"template", run_template, true}, {"verify", run_verify, false}, {"log", run_log, false},
    {"setgd", run_setgd, false},
};

/* GT.M's `show -commands` also prints prompts, and notices that name a file. */
static bool skip_transcript(gde_t *gde, bytes_t *line)
{
    bool continued = gde->in_notice && syntax_take(line, BYTES("/"));
    while (syntax_take(line, BYTES("GDE>")))
        continue;
    gde->in_notice = syntax_take(line, BYTES("%GDE-I-"));
    return continued || gde->in_notice;
}

status_t gde_apply(gde_t *gde, bytes_t line)
{
    gde->request = GDE_CONTINUE;
    if (skip_transcript(gde, &line) || syntax_at_end(&line))
        return ST_OK;
    if (syntax_take(&line, BYTES("@")))
        return request_file(gde, line, GDE_READ_FILE);
    bytes_t rest = line;
    bytes_t word = syntax_word(&rest);
    for (size_t i = 0; i < COUNT_OF(verbs); i++) {
        if (ascii_abbreviates(word, verbs[i].name)) {
            TRY(verbs[i].run(gde, rest));
            gde->edits += verbs[i].edits;
            return ST_OK;
        }
    }
    return error_set(ST_BAD_GLD, "%s is not a supported GDE command",
                     EXCERPT(word.len ? word : line));
}
