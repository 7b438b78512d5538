#!/bin/bash
# The headers and the shared library, as a compiler, a linker and a wrapper's build see them.
# shellcheck source=tests/support/harness.sh
. "$(dirname "$0")/../support/harness.sh"

include=$source_root/include
strict=(-pedantic -Wall -Wextra -Werror -I "$include")

# build NAME [FILE...]: from NAME.c and the files.
build() {
    use_built_library
    cc -o "$1" "$1.c" "${@:2}" -I "$include" -L "$build_root/src/api" -lyottadb
}

# compiles_everywhere FILE
compiles_everywhere() {
    cc -std=c99 "${strict[@]}" -fsyntax-only "$1"
    need_program c++
    c++ -x c++ -std=c++11 "${strict[@]}" -fsyntax-only "$1"
}

test_yottadb_h_compiles_as_c99_and_as_cpp() {
    cat >yottadb_h.c <<'END'
#include <yottadb.h>
static int body(void *name) { return ydb_kill_s(0, (ydb_string_t *)name, NULL); }
int main(void)
{
    char room[8] = "";
    int count = 0;
    unsigned number;
    ydb_string_t *a = YDB_ALLOC_STRING("a"), *b = YDB_ALLOC_STRING(room, sizeof room);
    ydb_string_t *c = YDB_NEW_STRING("c"), *d = YDB_NEW_STRING("", YDB_MAX_IDENT);
    int failed = YDB_SET_STRING(b, "b") || YDB_COPY_STRING(d, c) || ydb_put_s(c, 1, a, b) ||
        ydb_get_s(d, 1, a, b) || ydb_data_s(&number, 0, a) || ydb_length_s(&number, 1, a, b) ||
        ydb_node_next_s(&count, a, d) || ydb_node_previous_s(&count, a, d) ||
        ydb_subscript_next_s(&count, a) || ydb_subscript_previous_s(&count, a) ||
        ydb_withdraw_s(0, a, NULL) || ydb_kill_s(NULL) || ydb_kill_excl_s(a) ||
        ydb_tp_s(body, a, NULL, NULL) || ydb_tp(a, NULL, NULL) || ydb_message(b, YDB_STATUS_OK);
    ydb_string_t on_stack = *a;
    failed |= ydb_put_s(&on_stack, 1, &on_stack, &on_stack) || ydb_kill_s(0, &on_stack, NULL);
    YDB_FREE_STRING(a);
    YDB_FREE_STRING_DEEP(c);
    return failed;
}
END
    compiles_everywhere yottadb_h.c
}

test_libyottadb_h_compiles_as_c99_and_as_cpp() {
    cat >libyottadb_h.c <<'END'
#include <libyottadb.h>
#include <libydberrors2.h>
#include <stdio.h>
int main(void)
{
    int done, len = 1, severity;
    ydb_buffer_t a, b;
    YDB_LITERAL_TO_BUFFER("a", &a)
    YDB_STRING_TO_BUFFER(getenv("HOME"), &a);
    YDB_MALLOC_BUFFER(&b, len + 7);
    YDB_COPY_BUFFER_TO_BUFFER(&a, &b, done);
    YDB_COPY_LITERAL_TO_BUFFER("x", &b, done);
    YDB_COPY_STRING_TO_BUFFER(PRIu64, &b, done);
    YDB_ASSERT(done && !YDB_BUFFER_IS_SAME(&a, &b));
    YDB_SEVERITY(ydb_set_s(&a, 0, NULL, &b), severity);
    YDB_FREE_BUFFER(&b);
    return severity;
}
END
    compiles_everywhere libyottadb_h.c
}

test_including_both_headers_is_one_clear_error() {
    printf '#include <%s>\n' yottadb.h libyottadb.h >one.c
    tac one.c >other.c
    for file in one.c other.c; do
        assert_fails 'include only one' cc "${strict[@]}" -fsyntax-only "$file"
        assert_equal "$(grep -c 'error:' <<<"$stderr")" 1
    done
}

test_the_library_exports_what_the_headers_declare_and_no_more() {
    nm -D --defined-only "$build_root/src/api/libyottadb.so" | awk '$3 !~ /^Jedi/ { print $3 }' | sort >exported
    cat "$include"/*yottadb.h | grep -oP '^(int|void|ydb_string_t) \*?\K(ydb|gtm_)\w+(?=\()' | sort -u >declared
    diff declared exported
}

test_every_code_has_a_message_with_its_name_and_severity() {
    {
        printf '#include <libyottadb.h>\n#include <stdio.h>\nint main(void) {\n'
        printf 'char text[256]; ydb_buffer_t message = {sizeof text, 0, text};\n'
        awk '/^#define YDB_ERR_/ { print "ydb_message(" $2 ", &message);" }
             /^#define YDB_ERR_/ { print "printf(\"%.*s\\n\", (int)message.len_used, text);" }' "$include/libydberrors.h"
        echo '}'
    } >messages.c
    build messages
    awk '/^#define YDB_ERR_/ { print "%YDB-" substr("WSEIF", -$3 % 8 + 1, 1) "-" substr($2, 9) }' "$include/libydberrors.h" >expected
    ./messages | cut -d, -f1 | diff expected -
}

# Its build takes the second tab-separated field of each line that defines a constant.
test_the_python_wrapper_can_read_the_constants() {
    grep -P '^#define\s(YDB|DEFAULT)_\w*\s' "$include/libyottadb.h" | cut -f2 >names
    grep -oP '^\t\KYDB_\w+(?= = )' "$include/libyottadb.h" >>names
    assert_equal "$(grep -cvP '^\w+$' names || true)" 0
    for name in YDB_OK YDB_TP_RESTART YDB_MAX_TIME_NSEC YDB_DEL_TREE YDB_DATA_UNDEF DEFAULT_DATA_SIZE; do
        grep -qx "$name" names
    done
}

test_gtm_malloc_is_ydb_malloc() {
    cat >memory.c <<'END'
#include <yottadb.h>
int main(void)
{
    ydb_free(gtm_malloc(1));
    gtm_free(ydb_malloc(1));
}
END
    build memory -Werror
    ./memory
}

# Of the two codes that the program may get, only YottaDB gives ISVUNSUPPORTED.
test_the_library_stands_in_for_yottadb_only_through_its_folder() {
    local dist=$build_root/src/ydb_dist
    cat >rules.c <<'END'
#include <libyottadb.h>
#include <stdio.h>
int main(void)
{
    int code = ydb_delete_s(&(ydb_buffer_t){4, 4, "$job"}, 0, NULL, YDB_DEL_TREE);
    puts(code == YDB_ERR_ISVUNSUPPORTED ? "theirs" : code == YDB_ERR_UNIMPLOP ? "ours" : "neither");
}
END
    build rules
    assert_equal "$(./rules)" ours
    assert_equal "$(ydb_dist=$scratch ./rules)" ours
    assert_equal "$(ydb_dist=$dist ./rules)" theirs
    assert_equal "$(LD_LIBRARY_PATH=$dist ./rules)" theirs
    cc -o rules rules.c -I "$include" -L "$dist" -lyottadb -Wl,-rpath,"$dist"
    assert_equal "$(./rules)" theirs

    # A wrapper is a module, and the program that loads it knows nothing of the folder.
    cc -shared -fPIC -Dmain=module -o module.so rules.c -I "$include" -L "$dist" -lyottadb -Wl,-rpath,"$dist"
    echo 'void module(void); int main(void) { module(); }' >host.c
    cc -o host host.c ./module.so
    assert_equal "$(LD_LIBRARY_PATH='' ./host)" theirs
}

# YottaDB's library has no version in its name or on its symbols.
test_a_program_linked_with_yottadb_runs_unchanged() {
    use_built_library
    mkdir theirs
    echo 'int ydb_incr_s(void) { return 1; }' >theirs.c
    cc -shared -fPIC -o theirs/libyottadb.so theirs.c
    cat >old.c <<'END'
struct buffer { unsigned alloc, used; const char *address; };
int ydb_incr_s(struct buffer *, int, struct buffer *, struct buffer *, struct buffer *);
int main(void) { return ydb_incr_s(&(struct buffer){2, 2, "^n"}, 0, 0, 0, 0); }
END
    cc -o old old.c -L theirs -lyottadb
    make_db
    ./old
    assert_contains "$(ydbctl extract)" '^n="1"'
}

test_files_of_both_kinds_share_locals_and_transactions() {
    cat >yottadb_h.c <<'END'
#include <yottadb.h>
int copy(void *unused)
{
    ydb_string_t local = {1, 1, (unsigned char *)"x"}, global = {2, 2, (unsigned char *)"^x"};
    unsigned char room[8];
    ydb_string_t value = {sizeof room, 0, room};
    return ydb_get_s(&value, 0, &local) || ydb_put_s(&value, 0, &global);
}
END
    cat >both.c <<'END'
#include <libyottadb.h>
int copy(void *unused);
static int copy_in_vain(void *unused) { return copy(0) ? -1 : YDB_TP_ROLLBACK; }
int main(void)
{
    ydb_buffer_t local = {1, 1, "x"};
    return ydb_incr_s(&local, 0, 0, 0, 0) || ydb_tp_s(copy, 0, 0, 0, 0) ||
           ydb_incr_s(&local, 0, 0, 0, 0) || ydb_tp_s(copy_in_vain, 0, 0, 0, 0) != YDB_TP_ROLLBACK;
}
END
    build both yottadb_h.c
    make_db
    ./both
    assert_contains "$(ydbctl extract)" '^x="1"'
}

test_a_lock_and_flock_on_the_mount_exclude_each_other() {
    cat >locked.c <<'END'
#include <libyottadb.h>
int main(int argc, char **argv)
{
    ydb_buffer_t name = {2, 2, "^a"};
    int code = ydb_lock_incr_s(0, &name, 0, NULL);
    return code == YDB_LOCK_TIMEOUT ? 3 : code ? 4 : system(argv[1]) != 0;
}
END
    build locked
    make_db
    ydbctl run 'set ^a(1)=1' 'set ^b(1)=1'
    mount_db
    assert_status 3 flock mnt/a/1 ./locked true
    eventually ./locked 'flock -n mnt/b/1 true'
    assert_status 1 ./locked 'flock -n mnt/a/1 true'
}

write_counter() {
    cat >counter.c <<'END'
#include <libyottadb.h>
#include <stdio.h>
#include <unistd.h>
static int count(void *name)
{
    usleep(20000);
    return ydb_incr_s(name, 0, NULL, NULL, NULL);
}
int main(void)
{
    char text[YDB_MAX_ERRORMSG];
    ydb_buffer_t name = {2, 2, "^n"};
    if (ydb_exit() == YDB_OK && ydb_tp_s(count, &name, NULL, 0, NULL) == YDB_OK)
        return 0;
    ydb_zstatus(text, sizeof text);
    fprintf(stderr, "%s\n", text);
    return 1;
}
END
    build counter
}

test_a_program_needs_no_set_up_and_leaves_one_plain_file() {
    write_counter
    ./counter
    ./counter
    assert_equal "$(find "$XDG_DATA_HOME/ydbfs" -type f -printf '%f\n' | sort | xargs)" 'default.dat default.gld'
    assert_contains "$(ydbctl extract)" '^n="2"'
}

test_a_wrong_directory_can_be_corrected_until_one_opens() {
    cat >late.c <<'END'
#include <libyottadb.h>
static int count(const char *gld)
{
    setenv("ydb_gbldir", gld, 1);
    return ydb_incr_s(&(ydb_buffer_t){2, 2, "^n"}, 0, NULL, NULL, NULL);
}
int main(void)
{
    return count("typo.gld") != YDB_ERR_ZGBLDIRACC || count("db.gld") || count("typo.gld");
}
END
    build late
    make_db
    ./late
    assert_contains "$(ydbctl extract)" '^n="2"'
}

test_the_environment_names_the_directory_and_the_time_limit() {
    write_counter
    assert_fails "ZGBLDIRACC" env ydb_gbldir=typo.gld ./counter
    assert_contains "$stderr" typo.gld
    make_db
    assert_fails TPTIMEOUT env ydb_maxtptime=.001 ./counter
    assert_fails ydb_maxtptime env ydb_maxtptime=never ./counter
    ydb_maxtptime=60 ./counter
    assert_contains "$(ydbctl extract)" '^n="1"'
}

run_tests "$@"
