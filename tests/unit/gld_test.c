/* Global directories as files: loading, refusing, finding regions and files, and saving. */
#include "support/support.h"

#include <stdio.h>
#include <sys/stat.h>
#include <sys/wait.h>

#include "db/gld/disk.h"
#include "db/gld/edit.h"

#define TWO_REGIONS                \
    "add -name Tea* -region=TEA\n" \
    "add -region TEA -dyn=TEA\n"   \
    "add -segment TEA -file=tea\n"

static gld_t *load(const char *path)
{
    gld_t *gld = NULL;
    assert_ok(gld_load(path, &gld));
    return gld;
}

static gld_t *load_text(const char *text)
{
    write_file("a.gld", text);
    return load("a.gld");
}

static void write_bytes(const char *path, bytes_t bytes)
{
    FILE *file = fopen(path, "we");
    assert_non_null(file);
    assert_int_equal(fwrite(bytes.ptr, 1, bytes.len, file), bytes.len);
    assert_int_equal(fclose(file), 0);
}

static void assert_refused(bytes_t contents, status_t status, const char *words)
{
    gld_t *gld = NULL;
    write_bytes("a.gld", contents);
    assert_status(gld_load("a.gld", &gld), status);
    assert_error_says("a.gld");
    assert_error_says(words);
}

static const char *region_of(const gld_t *gld, const char *name)
{
    return gld_region_name(gld, gld_region_of(gld, bytes_of_string(name)));
}

/* A relative `expected` is in the working directory. */
static void assert_region_file(const gld_t *gld, size_t region, const char *expected)
{
    AUTO_FREE char *here = realpath(".", NULL);
    AUTO_BUF buf_t wanted = {0};
    AUTO_BUF buf_t path = {0};
    if (expected[0] != '/')
        buf_printf(&wanted, "%s/", here);
    buf_add_string(&wanted, expected);
    assert_ok(gld_region_file(gld, region, &path));
    assert_bytes(buf_bytes(&path), buf_bytes(&wanted));
}

static gld_editor_t *edit(const char *path, const char *line)
{
    gld_editor_t *editor = NULL;
    AUTO_BUF buf_t output = {0};
    gde_request_t request;
    assert_ok(gld_editor_open(path, &editor));
    assert_ok(gld_editor_apply(editor, bytes_of_string(line), &output, &request));
    return editor;
}

static void the_most_specific_name_wins(void **state)
{
    (void)state;
    AUTO(gld_free)
    gld_t *gld = load_text(TWO_REGIONS "a -r B -d=B\na -s B -f=b\n"
                                       "a -n Teapot* -r=B\na -n Teapots -r=DEFAULT\n"
                                       "a -n Tea -r=B\na -n %* -r=B\na -n zz* -r=TEA\n");
    const char *const cases[][2] = {
        {"", "DEFAULT"},
        {"%", "B"},
        {"%z", "B"},
        {"A", "DEFAULT"},
        {"Te", "DEFAULT"},
        {"Tea", "B"},
        {"Tea0", "TEA"},
        {"Teapo", "TEA"},
        {"Teapot", "B"},
        {"Teapots1", "B"},
        {"Teapots", "DEFAULT"},
        {"Teazzzzzzzzz", "TEA"},
        {"Teb", "DEFAULT"},
        {"tea", "DEFAULT"},
        {"z", "DEFAULT"},
        {"zzzz", "TEA"},
    };
    for (size_t i = 0; i < COUNT_OF(cases); i++)
        assert_string_equal(region_of(gld, cases[i][0]), cases[i][1]);
}

enum { NAME_SIZE = 16, RANDOM_NAMES = 40, RANDOM_REGIONS = 4 };

/* Few letters, from the ends of each class; and often long enough to agree in eight of them. */
static void random_name(uint64_t *seed, char *name)
{
    const char *start = (const char *[]){"%", "A", "Z", "z", "Azzzzzz"}[random_below(seed, 5)];
    name = stpcpy(name, start);
    for (uint64_t extra = random_below(seed, 4); extra; extra--)
        *name++ = "09AZaz"[random_below(seed, 6)];
    *name = '\0';
}

static size_t model_region(char patterns[][NAME_SIZE], const char *name)
{
    size_t best = 0;
    size_t best_len = 0;
    for (size_t i = 0; i < RANDOM_NAMES; i++) {
        size_t len = strcspn(patterns[i], "*");
        if (strcmp(patterns[i], name) == 0)
            return 1 + i % RANDOM_REGIONS;
        if (patterns[i][len] == '*' && len > best_len && strncmp(patterns[i], name, len) == 0) {
            best = 1 + i % RANDOM_REGIONS;
            best_len = len;
        }
    }
    return best;
}

static gld_t *load_random_map(uint64_t *seed, char patterns[][NAME_SIZE])
{
    AUTO_BUF buf_t text = {0};
    for (int i = 0; i < RANDOM_REGIONS; i++)
        buf_printf(&text, "a -r R%d -d=S%d\na -s S%d -f=%d\n", i, i, i, i);
    for (int count = 0; count < RANDOM_NAMES;) {
        char name[NAME_SIZE - 1];
        char word[NAME_SIZE + 2];
        random_name(seed, name);
        snprintf(patterns[count], NAME_SIZE, "%s%s", name, random_below(seed, 2) ? "*" : "");
        snprintf(word, sizeof word, " %.*s ", NAME_SIZE - 1, patterns[count]);
        if (!strstr(buf_string(&text), word))
            buf_printf(&text, "a -n%s-r=R%d\n", word, count++ % RANDOM_REGIONS);
    }
    return load_text(buf_string(&text));
}

static void random_maps_agree_with_a_plain_search(void **state)
{
    (void)state;
    uint64_t seed = test_seed();
    for (int round = 0; round < 50; round++) {
        char patterns[RANDOM_NAMES][NAME_SIZE];
        AUTO(gld_free) gld_t *gld = load_random_map(&seed, patterns);
        for (int i = 0; i < 1000; i++) {
            char name[NAME_SIZE];
            random_name(&seed, name);
            assert_int_equal(gld_region_of(gld, bytes_of_string(name)),
                             model_region(patterns, name));
        }
    }
}

static void text_loads_however_an_editor_saved_it(void **state)
{
    (void)state;
    const char *const texts[] = {
        "\xEF\xBB\xBF" TWO_REGIONS,
        "a -n Tea* -r=TEA\r\na -r TEA -d=TEA\r\na -s TEA -f=tea\r\n",
        "! old Mac\ra -n Tea* -r=TEA\ra -r TEA -d=TEA\ra -s TEA -f=tea",
        "\n \t a  -n  Tea*  -r = TEA \n\na -r\u00a0TEA -d=TEA!x\na -s TEA -f=tea ! y\nexit\n\n! z",
    };
    for (size_t i = 0; i < COUNT_OF(texts); i++) {
        AUTO(gld_free) gld_t *gld = load_text(texts[i]);
        assert_string_equal(region_of(gld, "Teapot"), "TEA");
        assert_region_file(gld, 1, "tea.dat");
    }
}

static void utf16_loads_in_both_byte_orders(void **state)
{
    (void)state;
    static const uint16_t units[] = u"\ufeffc -s DEFAULT -f=th\u00e9\U0001F375\r\n";
    for (int big = 0; big < 2; big++) {
        AUTO_BUF buf_t text = {0};
        for (size_t i = 0; units[i]; i++) {
            buf_add_byte(&text, (uint8_t)(units[i] >> (big ? 8 : 0)));
            buf_add_byte(&text, (uint8_t)(units[i] >> (big ? 0 : 8)));
        }
        write_bytes("a.gld", buf_bytes(&text));
        AUTO(gld_free) gld_t *gld = load("a.gld");
        assert_region_file(gld, 0, "th\u00e9\U0001F375.dat");
    }
}

static void other_files_are_refused_with_the_reason(void **state)
{
    (void)state;
    assert_refused(BYTES(""), ST_BAD_GLD, "no commands");
    assert_refused(BYTES("! nothing\n\nexit\n"), ST_BAD_GLD, "no commands");
    assert_refused(BYTES("^a=1\n"), ST_BAD_GLD, "is this a global directory?");
    assert_refused(BYTES("c -r DEFAULT ! \0\0\0 -key=99\n"), ST_BAD_GLD, "not text");
    assert_refused(BYTES("GDSDYNUNX04\0\0"), ST_BAD_GLD, "give the .gld");
    assert_refused(BYTES("! ydbfs global directory, format 2\nnew"), ST_NEWER_FORMAT, "format 2");
    assert_refused(BYTES("! ydbfs global directory, format x\n"), ST_BAD_GLD, "version");
    assert_refused(BYTES(TWO_REGIONS "exit\na -n x -r=TEA"), ST_BAD_GLD, ":5: a command after");
    assert_refused(BYTES(TWO_REGIONS "quit\n"), ST_BAD_GLD, ":4: quit");
    assert_refused(BYTES(TWO_REGIONS "@more\n"), ST_BAD_GLD, ":4: a global directory cannot");
    assert_refused(BYTES("a -n x -r=NONE\n"), ST_BAD_GLD, "region NONE, which does not exist");
}

static void what_is_no_gld_is_refused_unread(void **state)
{
    (void)state;
    gld_t *gld = NULL;
    assert_status(gld_load("none.gld", &gld), ST_NO_GLD);
    assert_error_says("none.gld does not exist");
    assert_int_equal(mkdir("folder.gld", 0700), 0);
    assert_status(gld_load("folder.gld", &gld), ST_NO_GLD);
    assert_int_equal(mkfifo("fifo.gld", 0600), 0);
    assert_status(gld_load("fifo.gld", &gld), ST_NO_GLD);
    assert_status(gld_load("app.dat", &gld), ST_BAD_GLD);
    assert_error_says("names a database file");
    assert_status(gld_create("app.dat", false), ST_BAD_GLD);
    write_file("huge.gld", "");
    assert_int_equal(truncate("huge.gld", INT64_C(1) << 36), 0);
    assert_status(gld_load("huge.gld", &gld), ST_BAD_GLD);
    assert_error_says("larger than 16 MiB");
}

static void a_saved_file_cut_short_anywhere_is_refused(void **state)
{
    (void)state;
    write_file("whole.gld", TWO_REGIONS);
    AUTO(gld_editor_close) gld_editor_t *editor = edit("whole.gld", "a -n Zebra -r=TEA");
    assert_ok(gld_editor_save(editor));
    AUTO_BUF buf_t text = {0};
    assert_ok(disk_read("whole.gld", &text));
    for (size_t len = 0; len < text.len - strlen("\n"); len++)
        assert_refused(bytes_head(buf_bytes(&text), len), ST_BAD_GLD, "");
}

static void file_names_expand_when_they_are_asked_for(void **state)
{
    (void)state;
    const char *const cases[][2] = {
        {"a", "a.dat"},         {"a.db", "a.db"},           {"d.x/a", "d.x/a.dat"},
        {".a", ".a.dat"},       {"/x/a.", "/x/a."},         {"$top/$stem.z", "/x/y.z"},
        {"${stem}1", "y1.dat"}, {"$$stem", "$stem.dat"},    {"a$.b", "a$.b"},
        {"$dotted", "w.w"},     {"a-b!c=d", "a-b!c=d.dat"}, {"\"a \"\"b\"", "a \"b.dat"},
    };
    setenv("top", "/x", 1);
    setenv("dotted", "w.w", 1);
    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        AUTO_BUF buf_t text = {0};
        buf_printf(&text, "c -s DEFAULT -f=%s\n", cases[i][0]);
        unsetenv("stem");
        AUTO(gld_free) gld_t *gld = load_text(buf_string(&text));
        setenv("stem", "y", 1);
        assert_region_file(gld, 0, cases[i][1]);
    }
    unsetenv("stem");
    AUTO(gld_free) gld_t *gld = load_text("c -s DEFAULT -f=$stem/a\n");
    AUTO_BUF buf_t path = {0};
    assert_status(gld_region_file(gld, 0, &path), ST_NO_FILE);
    assert_error_says("region DEFAULT is in the file $stem/a, but $stem is not set");
}

static void relative_files_are_beside_the_real_gld(void **state)
{
    (void)state;
    assert_int_equal(mkdir("app", 0700), 0);
    assert_ok(gld_create("app/app.gld", false));
    assert_int_equal(symlink("app/app.gld", "app.gld"), 0);
    AUTO(gld_free) gld_t *gld = load("app"); /* the folder of that name is no obstacle */
    assert_region_file(gld, 0, "app/app.dat");
}

static void awkward_names_survive_creating_and_copying(void **state)
{
    (void)state;
    assert_ok(gld_create("my $app \"1\"!${x}.gld", true));
    assert_status(gld_create("my $app \"1\"!${x}.gld", false), ST_FILE_EXISTS);
    AUTO(gld_free) gld_t *gld = load("my $app \"1\"!${x}.gld");
    assert_region_file(gld, 0, "my $app \"1\"!${x}.dat");
    assert_true(gld_region_autodb(gld, 0));

    assert_ok(gld_write_copy(gld, (const char *[]){" -$$b.dat"}, "copy.gld"));
    AUTO(gld_free) gld_t *copy = load("copy.gld");
    assert_region_file(copy, 0, " -$$b.dat");
    assert_int_equal(gld_region_settings(copy, 0).null_subscripts, NULLS_ALWAYS);
    assert_false(gld_region_autodb(copy, 0));

    assert_status(gld_create("two\nlines.gld", false), ST_BAD_GLD);
    assert_false(disk_has_file("two\nlines.gld"));
}

static void assert_default_path(const char *expected)
{
    AUTO_BUF buf_t path = {0};
    assert_ok(gld_default_path(&path));
    assert_non_null(strstr(buf_string(&path), expected));
}

static void use_data_home(const char *folder)
{
    AUTO_FREE char *here = realpath(".", NULL);
    AUTO_BUF buf_t path = {0};
    buf_printf(&path, "%s/%s", here, folder);
    setenv("XDG_DATA_HOME", buf_string(&path), 1);
    unsetenv("ydb_gbldir");
    unsetenv("gtmgbldir");
}

static void only_the_last_default_is_made(void **state)
{
    (void)state;
    use_data_home("data");
    setenv("ydb_gbldir", "first.gld", 1);
    setenv("gtmgbldir", "second", 1);
    assert_default_path("first.gld");
    setenv("ydb_gbldir", "", 1);
    assert_default_path("second.gld");
    assert_false(disk_has_file("first.gld") || disk_has_file("second.gld"));
    unsetenv("gtmgbldir");
    assert_default_path("/data/ydbfs/default.gld");
    AUTO(gld_free) gld_t *gld = load("data/ydbfs/default.gld");
    assert_true(gld_region_autodb(gld, 0));

    unsetenv("XDG_DATA_HOME");
    setenv("HOME", "home", 1);
    assert_default_path("home/.local/share/ydbfs/default.gld");
}

static void processes_that_make_the_default_at_once_all_succeed(void **state)
{
    (void)state;
    enum { PROCESSES = 8 };
    int gate[2];
    use_data_home("a/b/c");
    assert_int_equal(pipe(gate), 0);
    for (int i = 0; i < PROCESSES; i++) {
        if (fork() == 0) {
            buf_t path = {0};
            gld_t *gld;
            close(gate[1]);
            _exit(read(gate[0], &(char){0}, 1) != 0 || gld_default_path(&path) != ST_OK ||
                  gld_load(buf_string(&path), &gld) != ST_OK);
        }
    }
    close(gate[0]);
    close(gate[1]);
    for (int i = 0; i < PROCESSES; i++) {
        int how = -1;
        wait(&how);
        assert_int_equal(how, 0);
    }
    assert_int_equal(unlink("a/b/c/ydbfs/default.gld"), 0);
    assert_int_equal(rmdir("a/b/c/ydbfs"), 0); /* no draft is left */
}

static void saving_keeps_the_mode_and_symbolic_links(void **state)
{
    (void)state;
    write_file("real.gld", TWO_REGIONS);
    assert_int_equal(chmod("real.gld", 0640), 0);
    assert_int_equal(symlink("real.gld", "link.gld"), 0);
    AUTO(gld_editor_close) gld_editor_t *editor = edit("link.gld", "a -n x -r=TEA");
    assert_ok(gld_editor_save(editor));
    AUTO(gld_free) gld_t *gld = load("real.gld");
    assert_string_equal(region_of(gld, "x"), "TEA");
    struct stat info;
    assert_int_equal(stat("real.gld", &info), 0);
    assert_int_equal(info.st_mode & 0777, 0640);
}

static void an_unchanged_map_keeps_its_text(void **state)
{
    (void)state;
    write_file("a.gld", "! mine\n" TWO_REGIONS);
    AUTO(gld_editor_close) gld_editor_t *editor = edit("a.gld", "c -n Tea* -r=tea");
    assert_ok(gld_editor_save(editor));
    AUTO_BUF buf_t text = {0};
    assert_ok(disk_read("a.gld", &text));
    assert_bytes(buf_bytes(&text), BYTES("! mine\n" TWO_REGIONS));
}

static void the_second_of_two_editors_cannot_undo_the_first(void **state)
{
    (void)state;
    write_file("a.gld", TWO_REGIONS);
    AUTO(gld_editor_close) gld_editor_t *first = edit("a.gld", "a -n x -r=TEA");
    AUTO(gld_editor_close) gld_editor_t *second = edit("a.gld", "a -n y -r=TEA");
    assert_ok(gld_editor_save(first));
    assert_status(gld_editor_save(second), ST_IN_USE);
    AUTO(gld_free) gld_t *gld = load("a.gld");
    assert_string_equal(region_of(gld, "x"), "TEA");
    assert_string_equal(region_of(gld, "y"), "DEFAULT");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        scratch_test(the_most_specific_name_wins),
        scratch_test(random_maps_agree_with_a_plain_search),
        scratch_test(text_loads_however_an_editor_saved_it),
        scratch_test(utf16_loads_in_both_byte_orders),
        scratch_test(other_files_are_refused_with_the_reason),
        scratch_test(what_is_no_gld_is_refused_unread),
        scratch_test(a_saved_file_cut_short_anywhere_is_refused),
        scratch_test(file_names_expand_when_they_are_asked_for),
        scratch_test(relative_files_are_beside_the_real_gld),
        scratch_test(awkward_names_survive_creating_and_copying),
        scratch_test(only_the_last_default_is_made),
        scratch_test(processes_that_make_the_default_at_once_all_succeed),
        scratch_test(saving_keeps_the_mode_and_symbolic_links),
        scratch_test(an_unchanged_map_keeps_its_text),
        scratch_test(the_second_of_two_editors_cannot_undo_the_first),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
