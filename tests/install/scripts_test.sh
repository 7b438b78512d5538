#!/bin/bash
# The project's own scripts: the quickstart, the check of the layers, and the count of the tests.
# shellcheck source=tests/support/harness.sh
. "$(dirname "$0")/../support/harness.sh"

test_quickstart_mounts_the_sample_and_can_run_again() {
    need_fuse
    assert_status 0 "$source_root/scripts/quickstart" 'my demo'
    assert_contains "$stdout" $'$ cat mnt/Planet/Mars/moons/1\nPhobos\n'
    assert_contains "$stdout" '^Account("ada")="90"'
    echo mine >'my demo/mnt/Planet/Earth/note'

    assert_status 0 "$source_root/scripts/quickstart" 'my demo'
    eval "${stdout##*to unmount:}"
    assert_equal "$(mounts_below "$scratch")" ''

    assert_status 0 "$source_root/scripts/quickstart" 'my demo'
    assert_file 'my demo/mnt/Planet/Earth/note' $'mine\n'
    fusermount3 -u 'my demo/mnt'
}

test_quickstart_replaces_a_dead_mount() {
    make_db
    mount_db demo/mnt
    kill -KILL "$daemon_pid"
    eventually has_ended "$daemon_pid"
    assert_status 0 "$source_root/scripts/quickstart" demo
    assert_contains "$(<demo/mnt/Planet/Mars/moons/2)" Deimos
    fusermount3 -u demo/mnt
}

# includes FILE HEADER: whether the layers allow it.
includes() {
    mkdir -p "${1%/*}"
    echo "#include $2" >"$1"
    awk -f "$source_root/scripts/lib/layers.awk" "$1" >&2
}

test_lint_lets_a_folder_include_only_those_below_it() {
    includes src/db/gld/a.c '"engine/region.h"'
    includes src/engine_file/a.c '<lmdb.h>'
    includes src/api/yottadb/a.c '"yottadb.h"'
    includes fs/kernel/a.c '<fuse_lowlevel.h>'
    assert_fails 'only fs/kernel may' includes fs/tree/a.c '<fuse_lowlevel.h>'
    assert_fails 'fs/tree may not include' includes fs/tree/a.c '"inodes/inode.h"'
    assert_fails 'text may not include engine/region.h' includes src/text/a.h '"engine/region.h"'
    assert_fails 'fs may not include api/runtime.h' includes fs/a.c '"api/runtime.h"'
    assert_fails 'db may not include lmdb.h' includes src/db/a.c '<lmdb.h>'
    assert_fails 'tool may not include fuse3/fuse.h' includes src/tool/a.c '<fuse3/fuse.h>'
    assert_fails 'include may not include base/buf.h' includes include/a.h '"base/buf.h"'
    assert_fails 'not through ..' includes src/base/a.c '"../db/db.h"'
    assert_fails 'has no place' includes src/new/a.c '<stdio.h>'
}

test_the_unicode_table_is_what_its_generator_prints() {
    [[ -d /usr/share/unicode ]] || missing "unicode-data is not installed"
    "$source_root/scripts/unicode-table" >made.c
    cmp -s <(sed -n 1p made.c) <(sed -n 1p "$source_root/src/text/unicode.c") ||
        skip "unicode-data is of another version than the table"
    cmp made.c "$source_root/src/text/unicode.c"
}

test_the_summary_counts_cases_and_a_crash_between_them() {
    cat >log.json <<'END'
{"name": "a", "result": "OK", "stdout": "1..2\nok 1 - one\nok 2 - two # SKIP no FUSE\n"}
{"name": "b", "result": "FAIL", "stdout": "[ RUN      ] x\n[       OK ] x\n[ RUN      ] y\n"}
{"name": "c", "result": "FAIL", "stdout": "[ RUN      ] z\n[  FAILED  ] z\n[  FAILED  ] z\n"}
{"name": "d", "result": "OK", "stdout": ""}
END
    assert_status 1 python3 "$source_root/scripts/lib/summary.py" log.json
    assert_contains "$stdout" $'Skipped (no FUSE):\n  a: two'
    assert_equal "${stdout##*$'\n'}" '3 passed, 2 failed, 1 skipped'
}

run_tests "$@"
