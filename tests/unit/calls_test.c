/* Nodes as files, through the daemon's calls, with no mount: this test plays the kernel. */
#include <fcntl.h>
#include <stdio.h>

#include "calls/directory.h"
#include "calls/file.h"
#include "calls/listing.h"
#include "calls/serve.h"
#include "inodes/follower.h"
#include "inodes/notifier.h"
#include "mount/modes.h"
#include "support/nodes.h"

static options_t options;
static mount_t mount;
static scope_t outside;
static buf_t expired; /* the names that the kernel was told to look up again, each before a space */

static void ignore_inode(void *context, inode_id_t id)
{
    (void)context, (void)id;
}

static void note_expiry(void *context, inode_id_t parent, bytes_t name)
{
    (void)context, (void)parent;
    buf_printf(&expired, "%.*s ", BYTES_ARGS(name));
}

static _Atomic size_t stored_up_to; /* where the last pages that the kernel was offered end */

static bool refuse_pages(void *context, inode_id_t id, size_t offset, bytes_t contents)
{
    (void)context, (void)id;
    stored_up_to = offset + contents.len;
    return false;
}

static void stay(void)
{
}

static int set_up(void **state)
{
    if (scratch_enter(state) != 0)
        return -1;
    make_database("t", "");
    outside = open_scope("t");
    set_node(&outside, "a(1)", "one");
    set_node(&outside, "a(2)", "two");
    set_node(&outside, "a(2,\"x/y\")", "deep");
    mount = (mount_t){
        .options = &options,
        .db = outside.db,
        .kernel = {.drop_attributes = ignore_inode,
                   .drop_pages = ignore_inode,
                   .expire_entry = note_expiry,
                   .store_pages = refuse_pages,
                   .step_aside = stay},
        .origin = 1,
        .errors.lock = PTHREAD_MUTEX_INITIALIZER,
        .name_max = NAME_LONGEST,
        .alarm = -1,
    };
    assert_ok(modes_open(mount.db, &mount.modes));
    assert_ok(file_tree_open(&mount, NULL, &mount.tree));
    assert_ok(inode_make_root(mount.tree));
    assert_ok(notifier_start(&mount.kernel, &mount.notifier));
    assert_ok(follower_start(&mount, &mount.follower));
    return 0;
}

static int tear_down(void **state)
{
    follower_close(mount.follower);
    notifier_stop(mount.notifier);
    notifier_free(mount.notifier);
    inode_free_all(mount.tree);
    file_tree_close(mount.tree);
    free(mount.modes);
    buf_free(&expired);
    close_scope(&outside);
    return scratch_leave(state);
}

static request_t request;

/* The errno of `call`, which uses `request`, as a request about the inode with this id. */
#define SERVE(id, intent, call) \
    (request = serve_begin(&mount, (caller_t){.pid = 1}, id, intent), serve_end(&request, call))
#define assert_served(id, intent, call) assert_int_equal(SERVE(id, intent, call), 0)

static dir_entry_t entry_at(const char *path)
{
    char copy[100];
    snprintf(copy, sizeof copy, "%s", path);
    dir_entry_t entry = {.inode = mount.tree->root};
    for (char *rest = copy, *name; (name = strsep(&rest, "/"));)
        assert_served(inode_id(entry.inode), INTENT_READ, entry_lookup(&request, name, &entry));
    return entry;
}

static inode_id_t id_at(const char *path)
{
    return inode_id(entry_at(path).inode);
}

static void *open_file(inode_id_t id, int flags)
{
    opening_t opening = {.flags = flags};
    assert_served(id, INTENT_WRITE, file_open(&request, &opening));
    return opening.descriptor;
}

static void assert_reads(inode_id_t id, void *file, const char *expected)
{
    AUTO_BUF buf_t bytes = {0};
    assert_served(id, INTENT_READ, file_read(&request, file, 0, 100, &bytes));
    assert_string_equal(buf_string(&bytes), expected);
}

typedef struct {
    entry_sink_t sink;
    buf_t text;
} names_t;

static bool always_room(const entry_sink_t *sink, const char *name)
{
    (void)sink, (void)name;
    return true;
}

static void add_name(entry_sink_t *sink, const char *name, const dir_entry_t *entry, off_t offset)
{
    (void)offset;
    buf_printf(&((names_t *)sink)->text, "%s%s ", name, S_ISDIR(entry->attr.st_mode) ? "/" : "");
}

static void assert_lists(const char *path, const char *expected)
{
    inode_id_t id = id_at(path);
    opening_t opening = {0};
    names_t names = {.sink = {true, always_room, add_name}};
    assert_served(id, INTENT_READ, listing_open(&request, NULL, &opening));
    assert_served(id, INTENT_READ, listing_read(&request, opening.descriptor, 0, &names.sink));
    assert_string_equal(buf_string(&names.text), expected);
    buf_free(&names.text);
}

static void nodes_are_listed_as_files_and_directories(void **state)
{
    (void)state;
    assert_lists("a", "./ ../ 1 2/ ");
    assert_lists("a/2", "./ ../ _value x%2Fy ");
    assert_int_equal(entry_at("a/2/x%2Fy").attr.st_size, 4);
    dir_entry_t entry;
    assert_int_equal(SERVE(id_at("a"), INTENT_READ, entry_lookup(&request, "3", &entry)), ENOENT);
}

static void a_written_file_is_stored_at_its_close(void **state)
{
    (void)state;
    inode_id_t id = id_at("a/1");
    void *file = open_file(id, O_WRONLY | O_TRUNC);
    assert_served(id, INTENT_WRITE, file_write(&request, file, WRITE_AT_OFFSET, 0, BYTES("new\n")));
    assert_node(&outside, "a(1)", "one");
    assert_served(id, INTENT_WRITE, file_flush(&request, file));
    assert_node(&outside, "a(1)", "new");
    assert_served(id, INTENT_WRITE, file_release(&request, file));
    id = id_at("a/1");
    assert_reads(id, open_file(id, O_RDONLY), "new\n");
}

static void a_reader_keeps_its_version_and_the_kernel_hears_of_the_next(void **state)
{
    (void)state;
    inode_id_t old = id_at("a/1");
    void *file = open_file(old, O_RDONLY);
    set_node(&outside, "a(1)", "changed");
    follower_catch_up(mount.follower);
    notifier_await(mount.notifier, notifier_queued(mount.notifier), NO_DEADLINE);
    assert_string_equal(buf_string(&expired), "1 ");

    inode_id_t new = id_at("a/1");
    assert_int_not_equal(new, old);
    assert_reads(new, open_file(new, O_RDONLY), "changed");
    assert_reads(old, file, "one");
}

static void a_directory_outlasts_its_last_file(void **state)
{
    (void)state;
    assert_served(id_at("a/2"), INTENT_CHANGE_NAME, directory_unlink(&request, "x%2Fy"));
    assert_node(&outside, "a(2,\"x/y\")", "(none)");
    assert_lists("a/2", "./ ../ _value ");
}

#define mount_test(function) cmocka_unit_test_setup_teardown(function, set_up, tear_down)

static void a_value_that_grew_since_the_lookup_has_its_size_before_the_open_returns(void **state)
{
    (void)state;
    inode_id_t old = id_at("a/1");
    opening_t opening = {.flags = O_RDWR | O_APPEND};
    set_node(&outside, "a(1)", "four");
    assert_int_equal(SERVE(old, INTENT_WRITE, file_open(&request, &opening)), ESTALE);
    inode_id_t fresh = id_at("a/1");
    set_node(&outside, "a(1)", "twenty-one");
    void *file = open_file(fresh, opening.flags);
    assert_int_equal(stored_up_to, strlen("twenty-one"));
    assert_served(fresh, INTENT_WRITE, file_release(&request, file));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        mount_test(nodes_are_listed_as_files_and_directories),
        mount_test(a_written_file_is_stored_at_its_close),
        mount_test(a_reader_keeps_its_version_and_the_kernel_hears_of_the_next),
        mount_test(a_directory_outlasts_its_last_file),
        mount_test(a_value_that_grew_since_the_lookup_has_its_size_before_the_open_returns),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
