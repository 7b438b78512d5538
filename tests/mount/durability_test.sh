#!/bin/bash
# What survives a killed daemon or a full disk, and when the daemon syncs.
# shellcheck disable=SC2016 # the quoted scripts are for another shell
# shellcheck source=tests/mount/common.sh
. "$(dirname "$0")/common.sh"

# Makes $ydb_gbldir a database on a small disk of its own.
make_db_on_small_disk() {
    need_root
    mkdir disk
    mount -t tmpfs -o size=100m none disk || skip "cannot mount a tmpfs"
    make_db disk/db.gld
}

# The daemon's syncs go to the file "trace" until $tracer is ended.
trace_syncs() {
    need_root
    need_program strace
    strace -f -o trace -e trace=fsync,fdatasync,msync -p "$daemon_pid" 2>attached &
    tracer=$!
    disown "$tracer"
    eventually test -s attached
    grep -q attached attached || skip "strace cannot attach"
}

syncs() {
    grep -c sync trace || true
}

# assert_syncs COMMAND...: before it returns.
assert_syncs() {
    local before
    before=$(syncs)
    "$@"
    (($(syncs) > before)) || fail "no sync in: $*"
}

has_synced_since() {
    (($(syncs) > $1))
}

test_a_killed_daemon_keeps_every_acknowledged_update() {
    make_two_regions
    for ((round = 1; round <= $(sized 5 300); round++)); do
        mount_db
        # dd, unlike the shell, reports a failed close.
        dash -c 'n=0; while echo x | dd of="mnt/f@@/$1@@/$n" status=none; do
            echo "^f($1,$n)=\"x\""; n=$((n + 1)); done; true' script "$round" >>written 2>/dev/null &
        dash -c 'while echo "incr ^a(1) -1; incr ^Far(1)" >>mnt/.ctl && [ -d mnt/.tx ]; do
            echo; done; true' >>moved 2>/dev/null &
        eventually test -e "mnt/f@@/$round/1"
        sleep "0.0$((RANDOM % 10))"
        kill -KILL "$daemon_pid"
        wait_for_jobs
        await_daemon "$(daemon_file mnt pid)"
        fusermount3 -u mnt
        assert_equal "$(comm -23 <(sort written) <(stored ^f | sort))" ''
        moved=$(ydbctl run --raw 'get ^Far(1)')
        assert_equal "$(ydbctl run --raw 'get ^a(1)')" "-$moved"
        ((moved >= $(wc -l <moved) && moved <= $(wc -l <moved) + round))
    done
    ydbctl check >/dev/null
}

test_a_killed_daemon_keeps_no_half_written_file_and_no_lock() {
    mount_with 'set ^a(1)="old"'
    mount_db second
    call open 3 mnt/a/1 wronly,trunc
    call write 3 half
    call flock 3 alone
    kill_daemon
    assert_file second/a/1 old
    flock -n second/a/1 true
}

test_fsync_sync_and_tcommit_are_durable_and_the_rest_soon_is() {
    mount_with 'set ^a(1)=1'
    trace_syncs
    assert_syncs script 'echo 2 | dd of=mnt/a/1 conv=fsync status=none'
    assert_syncs script 'echo 3 >mnt/a/1; echo sync >mnt/.ctl'
    assert_syncs script 'echo tstart t >mnt/.ctl; echo 4 >mnt/.tx/t/a/1; echo tcommit t >mnt/.ctl'
    assert_syncs script 'mv mnt/a/1 mnt/a/2; sync mnt/a'
    before=$(syncs)
    echo 5 >mnt/a/1
    patience=2 eventually has_synced_since "$before"
    kill "$tracer"
    wait "$tracer" || true
}

test_a_full_disk_is_a_clear_error_and_work_resumes() {
    make_db_on_small_disk
    mount_db
    head -c 500000 /dev/urandom >value
    cp value mnt/a@@/0
    assert_fails 'No space' dd if=/dev/zero of=disk/filler bs=1M
    for ((count = 1; count < 400; count++)); do
        cp value "mnt/a/$count" 2>complaint || break
    done
    assert_contains "$(<complaint)" 'No space'
    assert_contains "$(cat mnt/.ctl)" space
    cmp value mnt/a/0
    rm disk/filler
    cp value mnt/a/after
    unmount_db
    mount_db
    for name in $(seq 0 $((count - 1))) after; do cmp value "mnt/a/$name"; done
    assert_absent "mnt/a/$count"
    ydbctl check >/dev/null
}

test_the_shell_learns_of_a_full_disk() {
    make_db_on_small_disk
    mount_db
    mkdir mnt/a
    assert_fails 'No space' dd if=/dev/zero of=disk/filler bs=1M
    for ((count = 0; count < 2000; count++)); do
        try_call put_many "mnt/a/$count" 100000
        [[ $result == ok ]] || break
        [[ -s mnt/a/$count ]] || fail "open and write took value $count, and it was lost"
    done
    assert_equal "$result" ENOSPC
}

test_a_database_on_a_read_only_disk_can_be_read() {
    make_db_on_small_disk
    outside 'set ^a(1)="old"'
    mount -o remount,ro disk
    mount_db -o ro mnt
    assert_file mnt/a/1 old
    mount_db second
    assert_errno EROFS put second/a/1 new
    assert_file second/a/1 old
}

run_tests "$@"
