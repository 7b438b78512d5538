#!/bin/bash
# fcntl and lockf locks, which hold within one mount.
# shellcheck disable=SC2016 # the quoted scripts are for another shell
# shellcheck source=tests/mount/common.sh
. "$(dirname "$0")/common.sh"

open_twice() {
    mount_with 'set ^a(1)="0123456789"'
    call open 3 mnt/a/1 rdwr
    by=other call open 3 mnt/a/1 rdwr
}

test_a_lock_outlasts_changes_from_elsewhere_and_follows_mv() {
    mount_with 'set ^a(1)="old"'
    mount_db second
    call open 3 mnt/a/1 rdwr
    call lock 3 alone 0
    for change in 'touch second/a/1' 'echo new >'{second,mnt}/a/1 'mv mnt/a mnt/b; mv mnt/b mnt/a'; do
        script "$change"
        by=other call open 3 mnt/a/1 rdwr
        by=other assert_call EAGAIN lock 3 alone 0
        by=other call close 3
    done
}

test_ranges_overlap_split_and_change_type() {
    open_twice
    call lock 3 alone 0+10
    call lock 3 unlock 4+2
    call lock 3 shared 8+2
    by=other assert_call "0+4 by ${calls_pid[main]}" lock 3 test,shared 3+2
    by=other assert_call free lock 3 test,alone 4+2
    by=other assert_call EAGAIN lock 3 shared 7+1
    by=other call lock 3 shared 8
    assert_call "8+0 by ${calls_pid[other]}" lock 3 test,alone 9+1
}

test_a_lock_ends_with_a_close_or_its_process_but_not_with_a_child() {
    open_twice
    call lock 3 alone 0
    call run_child
    by=other assert_call EAGAIN lock 3 alone 0
    call flush 3
    by=other call lock 3 alone 0
    kill -KILL "${calls_pid[other]}"
    call lock 3 alone,wait 0
}

test_each_holder_finds_what_the_last_one_wrote() {
    mount_with 'set ^a(1)="old"'
    call open 3 mnt/a/1 rdwr
    assert_call old pread 3 0 100
    outside 'set ^a(1)="new"'
    by=other call open 3 mnt/a/1 rdwr
    by=other call lock 3 alone 0
    send_call lock 3 alone,wait 0
    by=other call pwrite 3 3 er
    by=other call lock 3 unlock 0
    await_call
    assert_call newer pread 3 0 100
    assert_stored '^a(1)="newer"'
}

test_a_deadlock_is_refused() {
    open_twice
    call lock 3 alone 0+1
    by=other call lock 3 alone 1+1
    send_call lock 3 alone,wait 1+1
    by=other send_call lock 3 alone,wait 0+1
    until read -r -t 0 -u "${calls_out[main]}" || read -r -t 0 -u "${calls_out[other]}"; do
        pause 0.01
    done
    if read -r -t 0 -u "${calls_out[main]}"; then await_call; else by=other await_call; fi
    assert_equal "$result" EDEADLK
}

test_holders_of_different_ranges_lose_no_edit_though_they_opened_different_values() {
    mount_with 'set ^a(1)="before"'
    call open 3 mnt/a/1 rdwr
    outside 'set ^a(1)="aabbcc"'
    assert_shown mnt/a/1 aabbcc
    by=other call open 3 mnt/a/1 rdwr
    call lock 3 alone 0+2
    call pwrite 3 0 A
    by=other call lock 3 alone 2+2
    call pwrite 3 1 A
    by=other call pwrite 3 2 BB
    call lock 3 unlock 0+2
    by=other call pwrite 3 3 b
    call lock 3 alone 4+2
    call pwrite 3 4 CC
    by=other call lock 3 unlock 2+2
    call lock 3 unlock 4+2
    assert_stored '^a(1)="AABbCC"'
}

run_tests "$@"
