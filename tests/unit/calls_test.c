/* Nodes as files, through the daemon's calls, with no mount: this test plays the kernel. */
#include <fcntl.h>
#include <stdio.h>
#include <sys/file.h>

#include "calls/attributes.h"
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
static _Thread_local request_t request;
static _Thread_local pid_t caller;
static buf_t expired; /* the names that the kernel was told to look up again, each before a space */

static void ignore_inode(void *context, inode_id_t id)
{
    (void)context, (void)id;
}

static _Atomic inode_id_t watched;
static atomic_int attribute_drops; /* of that inode */

static void count_drop(void *context, inode_id_t id)
{
    (void)context;
    attribute_drops += id == watched;
}

static pthread_mutex_t directory_lock = PTHREAD_MUTEX_INITIALIZER;

static void note_expiry(void *context, inode_id_t parent, bytes_t name)
{
    (void)context, (void)parent;
    GUARD(&directory_lock);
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
        .kernel = {.drop_attributes = count_drop,
                   .drop_pages = ignore_inode,
                   .expire_entry = note_expiry,
                   .store_pages = refuse_pages,
                   .step_aside = stay},
        .origin = 1,
        .errors.lock = PTHREAD_MUTEX_INITIALIZER,
        .name_max = NAME_LONGEST,
        .alarm = -1,
    };
    caller = 1;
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
    inode_free_all(mount.tree);
    notifier_free(mount.notifier);
    file_tree_close(mount.tree);
    free(mount.modes);
    buf_free(&expired);
    close_scope(&outside);
    return scratch_leave(state);
}

/* The errno of `call`, which uses `request`, as a request about the inode with this id. */
#define SERVE(id, intent, call)                                            \
    (request = serve_begin(&mount, (caller_t){.pid = caller}, id, intent), \
     serve_end(&request, call))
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

static void write_text(void *file, write_kind_t kind, off_t offset, const char *text)
{
    assert_served(inode_id(((handle_t *)file)->inode), INTENT_WRITE,
                  file_write(&request, file, kind, offset, bytes_of_string(text)));
}

static void close_file(void *file)
{
    assert_served(inode_id(((handle_t *)file)->inode), INTENT_WRITE, file_release(&request, file));
}

static void catch_up(void)
{
    follower_catch_up(mount.follower);
    notifier_await(mount.notifier, notifier_queued(mount.notifier), NO_DEADLINE);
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
    catch_up();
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

/* Has an open() of a/1 refused, since the node has become "changed". The kernel will try again. */
static void send_away(int flags)
{
    set_node(&outside, "a(1)", "one");
    inode_id_t old = id_at("a/1");
    set_node(&outside, "a(1)", "changed");
    assert_int_equal(SERVE(old, INTENT_WRITE, file_open(&request, &(opening_t){.flags = flags})),
                     ESTALE);
}

static void remove_outside(void)
{
    assert_ok(node_zkill(&outside, key_of("a(1)")));
}

/* The node goes, and another process begins to write it anew. */
static void *begin_anew(void)
{
    pid_t own = caller;
    opening_t opening = {.flags = O_WRONLY | O_CREAT | O_TRUNC};
    dir_entry_t entry;
    remove_outside();
    caller = 2;
    assert_served(id_at("a"), INTENT_CHANGE_NAME, file_open_new(&request, "1", &opening, &entry));
    caller = own;
    return opening.descriptor;
}

static void an_open_that_is_overtaken_by_a_removal_has_the_value_from_before(void **state)
{
    (void)state;
    static const int readers[] = {O_RDONLY, O_RDWR, O_RDWR | O_APPEND};
    for (size_t i = 0; i < COUNT_OF(readers); i++) {
        send_away(readers[i]);
        inode_id_t id = id_at("a/1");
        remove_outside();
        void *file = open_file(id, readers[i]);
        assert_reads(id, file, "changed");
        close_file(file);
        assert_node(&outside, "a(1)", "(none)");
    }
    send_away(O_WRONLY);
    inode_id_t id = id_at("a/1");
    remove_outside();
    void *file = open_file(id, O_WRONLY);
    write_text(file, WRITE_AT_OFFSET, 4, "X");
    close_file(file);
    assert_node(&outside, "a(1)", "chanXed");
}

static void a_second_try_does_not_find_a_file_that_has_no_whole_value_yet(void **state)
{
    (void)state;
    dir_entry_t entry;
    send_away(O_RDWR);
    begin_anew();
    assert_int_equal(SERVE(id_at("a"), INTENT_READ, entry_lookup(&request, "1", &entry)), ENOENT);
}

/* A caller with no pid does find such a file, which may be its own. Its writer then finishes. */
static inode_id_t find_begun_without_pid(void)
{
    caller = 0;
    send_away(O_RDWR);
    void *writer = begin_anew();
    inode_id_t id = id_at("a/1");
    write_text(writer, WRITE_AT_OFFSET, 0, "twenty-one");
    close_file(writer);
    return id;
}

static void an_open_to_edit_never_makes_an_empty_file(void **state)
{
    (void)state;
    inode_id_t id = find_begun_without_pid();
    remove_outside();
    assert_int_equal(SERVE(id, INTENT_WRITE, file_open(&request, &(opening_t){.flags = O_RDWR})),
                     ENOENT);
}

static void a_value_that_grew_since_the_lookup_has_its_size_before_the_open_returns(void **state)
{
    (void)state;
    open_file(find_begun_without_pid(), O_RDONLY);
    assert_int_equal(stored_up_to, strlen("twenty-one"));
}

static void a_reader_that_may_append_is_not_given_a_shorter_value_than_it_was_told(void **state)
{
    (void)state;
    send_away(O_RDWR | O_APPEND);
    inode_id_t id = id_at("a/1");
    set_node(&outside, "a(1)", "less");
    assert_reads(id, open_file(id, O_RDWR | O_APPEND), "changed");
}

static void a_second_try_is_known_though_the_first_met_a_renamed_file(void **state)
{
    (void)state;
    inode_id_t old = id_at("a/1");
    inode_t *dir = entry_at("a").inode;
    assert_served(inode_id(dir), INTENT_CHANGE_NAME, directory_rename(&request, "1", dir, "3", 0));
    set_node(&outside, "a(3)", "changed");
    assert_int_equal(SERVE(old, INTENT_READ, file_open(&request, &(opening_t){0})), ESTALE);
    set_node(&outside, "a(1)", "new");
    inode_id_t id = id_at("a/1");
    set_node(&outside, "a(1)", "newer");
    assert_reads(id, open_file(id, O_RDONLY), "new");
}

static void a_stat_or_a_touch_is_sent_away_only_once(void **state)
{
    (void)state;
    dir_entry_t entry;
    for (int touches = 0; touches < 2; touches++) {
        for (int tries = 0; tries < 2; tries++) {
            set_node(&outside, "a(1)", "one");
            inode_id_t id = id_at("a/1");
            remove_outside();
            int number = touches ? SERVE(id, INTENT_WRITE, attributes_set_mtime(&request, NULL))
                                 : SERVE(id, INTENT_READ, entry_attributes(&request, NULL, &entry));
            assert_int_equal(number, tries == 0 ? ESTALE : 0);
        }
    }
}

/* Runs a call of another process's, and gives it time to come to a wait. */
static pthread_t start_other(void *(*call)(void *), void *file)
{
    pthread_t thread;
    assert_int_equal(pthread_create(&thread, NULL, call, file), 0);
    usleep(50000);
    return thread;
}

static void *append_other(void *file)
{
    caller = 2;
    write_text(file, WRITE_AT_END, 0, "+other");
    return NULL;
}

static void *sync_other(void *file)
{
    caller = 2;
    assert_served(inode_id(((handle_t *)file)->inode), INTENT_WRITE, file_sync(&request, file));
    return NULL;
}

static void *lock_other(void *file)
{
    caller = 2;
    assert_served(inode_id(((handle_t *)file)->inode), INTENT_WRITE,
                  file_flock(&request, file, LOCK_SH));
    return NULL;
}

static void nobody_writes_or_commits_between_the_pieces_of_a_write(void **state)
{
    (void)state;
    void *file = open_file(id_at("a/1"), O_RDWR | O_APPEND);
    void *other = open_file(id_at("a/1@@/_value"), O_WRONLY | O_APPEND);
    for (int i = 0; i < 2; i++) {
        write_text(file, WRITE_AT_END, getpagesize() - 3, "+wh");
        pthread_t thread = start_other(i == 0 ? append_other : sync_other, other);
        write_text(file, WRITE_AT_END, getpagesize(), "ole");
        pthread_join(thread, NULL);
    }
    assert_node(&outside, "a(1)", "one+whole+other+whole");
}

static void a_lock_waits_for_a_value_that_is_being_written(void **state)
{
    (void)state;
    inode_id_t id = id_at("a/1");
    caller = 2;
    void *reader = open_file(id, O_RDONLY);
    caller = 1;
    void *writer = open_file(id_at("a/1@@/_value"), O_WRONLY | O_TRUNC);
    pthread_t thread = start_other(lock_other, reader);
    write_text(writer, WRITE_AT_OFFSET, 0, "new");
    close_file(writer);
    pthread_join(thread, NULL);
    assert_reads(id, reader, "new");
}

static void no_notice_can_cross_the_reply_that_lowers_a_size(void **state)
{
    (void)state;
    watched = id_at("a/1");
    void *file = open_file(watched, O_RDWR);
    catch_up();
    /* The daemon does not follow its own commits, so this one is news at the lock. */
    session_set_origin(outside.session, mount.origin);
    set_node(&outside, "a(1)", "1");
    session_set_origin(outside.session, 0);
    assert_served(watched, INTENT_WRITE, file_flock(&request, file, LOCK_SH));
    attribute_drops = 0;
    set_node(&outside, "a(1)", "2");
    catch_up();
    set_node(&outside, "a(1)", "1");
    caller = 2;
    void *appender = open_file(id_at("a/1"), O_WRONLY | O_APPEND);
    write_text(appender, WRITE_AT_END, 0, "+");
    close_file(appender);
    set_node(&outside, "a(1)", "1");
    write_text(open_file(id_at("a/1"), O_RDWR), WRITE_AT_OFFSET, 0, "3");
    assert_reads(watched, file, "1");
    assert_int_equal(attribute_drops, 0);
}

/* The kernel carries out an expiry only when no unlink holds the directory. */
static void nor_can_an_unlink_by_a_name_that_is_never_cached(void **state)
{
    (void)state;
    inode_id_t id = id_at("a/1@@/_value");
    void *file = open_file(id, O_RDONLY);
    set_node(&outside, "a(1)", "1");
    assert_served(id, INTENT_WRITE, file_flock(&request, file, LOCK_SH));
    assert_string_equal(buf_string(&expired), "_value ");
}

static void a_growth_that_was_held_up_is_not_told_after_the_close(void **state)
{
    (void)state;
    inode_id_t id = id_at("a/1");
    void *file = open_file(id, O_RDONLY);
    dir_entry_t entry;
    stored_up_to = 0;
    pthread_mutex_lock(&directory_lock);
    set_node(&outside, "a(1)", "one more");
    assert_served(id, INTENT_READ, entry_attributes(&request, file, &entry));
    close_file(file);
    pthread_mutex_unlock(&directory_lock);
    catch_up();
    assert_int_equal(entry.attr.st_size, strlen("one more"));
    assert_int_equal(stored_up_to, 0);
}

#define mount_test(function) cmocka_unit_test_setup_teardown(function, set_up, tear_down)

int main(void)
{
    const struct CMUnitTest tests[] = {
        mount_test(nodes_are_listed_as_files_and_directories),
        mount_test(a_written_file_is_stored_at_its_close),
        mount_test(a_reader_keeps_its_version_and_the_kernel_hears_of_the_next),
        mount_test(a_directory_outlasts_its_last_file),
        mount_test(an_open_that_is_overtaken_by_a_removal_has_the_value_from_before),
        mount_test(a_second_try_does_not_find_a_file_that_has_no_whole_value_yet),
        mount_test(an_open_to_edit_never_makes_an_empty_file),
        mount_test(a_value_that_grew_since_the_lookup_has_its_size_before_the_open_returns),
        mount_test(a_reader_that_may_append_is_not_given_a_shorter_value_than_it_was_told),
        mount_test(a_second_try_is_known_though_the_first_met_a_renamed_file),
        mount_test(a_stat_or_a_touch_is_sent_away_only_once),
        mount_test(nobody_writes_or_commits_between_the_pieces_of_a_write),
        mount_test(a_lock_waits_for_a_value_that_is_being_written),
        mount_test(no_notice_can_cross_the_reply_that_lowers_a_size),
        mount_test(nor_can_an_unlink_by_a_name_that_is_never_cached),
        mount_test(a_growth_that_was_held_up_is_not_told_after_the_close),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
