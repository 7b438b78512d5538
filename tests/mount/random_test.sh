#!/bin/bash
# Random file operations give the same outcomes as in a plain folder.
# shellcheck source=tests/mount/common.sh
. "$(dirname "$0")/common.sh"

# compare PLAIN MOUNTED RUN [open]: the number of the run varies the seed.
compare() {
    mkdir -p "$1" "$2"
    lockstep "$1" "$2" "${YDBFS_TEST_SEED:-1}$3" "$(sized 3000 200000)" "${@:4}" >"$1.steps" ||
        fail "$(tail -n 30 "$1.steps")"
    diff -r "$1" "$2"
}

# The database has the same files, and no empty directories.
assert_same_after_a_remount() {
    unmount_db
    mount_db
    find plain -mindepth 1 -type d -empty -delete
    diff -r plain mnt/v@@
}

test_in_the_main_tree() {
    mount_with
    compare plain mnt/v 4
    assert_same_after_a_remount
}

test_with_files_that_stay_open() {
    mount_with
    compare plain mnt/v 5 open
    assert_same_after_a_remount
}

test_below_the_suffix() {
    mount_with
    compare plain mnt/v@@ 6 open
    assert_same_after_a_remount
}

test_in_a_transaction() {
    mount_with
    echo 'tstart t' >mnt/.ctl
    compare plain mnt/.tx/t/v 7 open
    assert_stored
    echo 'tcommit t' >mnt/.ctl
    assert_same_after_a_remount
}

# A file that another process is reading is replaced and not truncated, which a descriptor that
# stays open can tell. So the reader keeps to the folder that has none.
test_several_at_once_beside_a_reader_and_checkpoints() {
    mount_with
    compare v1 mnt/v1 1 &
    runs=($!)
    compare v2 mnt/v2 2 open &
    runs+=($!)
    compare v3 mnt/v3@@ 3 open &
    runs+=($!)
    until [[ -e stop ]]; do
        find mnt -ls &>/dev/null || true
        grep -r '' mnt/v1 &>/dev/null || true
        echo '^other=1' | ydbctl load - >/dev/null
    done &
    wait_for_jobs "${runs[@]}"
    touch stop
    wait_for_jobs
}

run_tests "$@"
