#!/bin/bash
# The daemon as one process among others: killed beside them, and serving their backups.
# shellcheck source=tests/support/harness.sh
. "$(dirname "$0")/../support/harness.sh"

rounds=3
[[ ${YDBFS_SOAK:-} != 1 ]] || rounds=100
RANDOM=${YDBFS_TEST_SEED:-1782}

# ^a and ^b are in different regions, and another process moves money between them throughout.
start_transfers() {
    ydbctl -g db.gld gde >/dev/null <<'END'
change -segment DEFAULT -file_name=db.dat
add -segment B -file_name=b.dat
add -region B -dynamic_segment=B
add -name b -region=B
END
    make_db
    ydbctl run 'set ^a(1)=0; set ^b(1)=0; set ^b(2)=0'
    ydbctl run < <(yes 'incr ^a(1) -1; incr ^b(1)' || true) >/dev/null &
    disown $!
}

value() {
    ydbctl run --raw "get $1"
}

# has_passed REFERENCE NUMBER
has_passed() {
    (($(value "$1") > $2))
}

test_others_carry_on_when_the_daemon_is_killed() {
    start_transfers
    for ((round = 0; round < rounds; round++)); do
        before=$(value '^b(2)')
        mount_db
        while echo 'incr ^a(1) -1; incr ^b(2)' >>mnt/.ctl && [[ -d mnt/.tx ]]; do
            echo
        done >acknowledged 2>/dev/null &
        eventually has_passed '^b(2)' "$before"
        sleep "0.0$((RANDOM % 5))"
        kill -KILL "$daemon_pid"
        wait $! || true
        await_daemon "$(daemon_file mnt pid)"
        fusermount3 -u mnt
        extra=$(($(value '^b(2)') - before - $(wc -l <acknowledged)))
        ((extra == 0 || extra == 1))
        eventually has_passed '^b(1)' "$(value '^b(1)')"
        sum=$(ydbctl run --raw 'get ^a(1); get ^b(1); get ^b(2)' | paste -s -d +)
        ((sum == 0))
    done
    ydbctl check >/dev/null
}

test_a_backup_taken_during_transfers_mounts_and_sums_correctly() {
    start_transfers
    moved=0
    for ((round = 0; round < rounds; round++)); do
        eventually has_passed '^b(1)' "$moved"
        ydbctl backup copy >/dev/null
        mount_db copy/db.gld mnt
        (($(<mnt/b/1) > moved))
        moved=$(<mnt/b/1)
        assert_equal "$(<mnt/a/1)" "-$moved"
        unmount_db
        ydbctl -g copy/db.gld check >/dev/null
        rm -r copy
    done
}

run_tests "$@"
