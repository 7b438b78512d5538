#!/bin/bash
# flock on a file, which is the lock of the database on its node.
# shellcheck disable=SC2016 # the quoted scripts are for another shell
# shellcheck source=tests/mount/common.sh
. "$(dirname "$0")/common.sh"

# hold REFERENCE: by a C program, until $holder is killed.
hold() {
    client hold-lock "$1" >held &
    holder=$!
    disown "$holder"
    eventually grep -q held held
}

assert_lock() {
    assert_equal "$(client try-lock "$2")" "$1"
}

test_flock_excludes_programs_from_the_node_and_its_family() {
    mount_with 'set ^a(1,2)=1'
    call open 3 mnt/a/1/2 rdonly
    call flock 3 alone
    assert_lock taken '^a(1,2)'
    assert_lock taken '^a'
    assert_lock taken '^a(1,2,3)'
    assert_lock held '^a(1,3)'
    call flock 3 unlock
    assert_lock held '^a(1,2)'
}

test_a_program_excludes_flock_until_it_dies() {
    mount_with 'set ^a(1,2)=1; set ^a(2)=1'
    hold '^a(1)'
    assert_status 1 flock -n mnt/a/1/2 true
    flock -n mnt/a/2 true
    flock mnt/a/1/2 touch got &
    assert_waiting $!
    kill -KILL "$holder"
    wait_for_jobs
    [[ -e got ]]
}

test_any_node_can_be_locked_and_nothing_is_stored() {
    mount_with 'set ^a(1,2)=1'
    assert_equal "$(flock mnt/a/1@@/_value client try-lock '^a(1)')" taken
    assert_equal "$(flock mnt/new@@/x@@/_value client try-lock '^new("x")')" taken
    eventually prints held client try-lock '^new'
    eventually prints a listing mnt
    unmount_db
    assert_stored '^a(1,2)="1"'
}

test_two_names_and_two_mounts_share_one_lock() {
    mount_with 'set ^a(1)=1'
    mount_db second
    call open 3 mnt/a/1 rdonly
    call flock 3 alone
    for path in mnt/a/1 mnt/a/1@@/_value mnt/a@@/_value second/a/1; do
        assert_status 1 flock -n "$path" true
    done
}

test_shared_locks_overlap_and_can_be_converted() {
    mount_with 'set ^a(1)=1'
    call open 3 mnt/a/1 rdonly
    call open 4 mnt/a/1 rdonly
    call flock 3 shared
    call flock 4 shared
    assert_lock taken '^a(1)'
    assert_call EAGAIN flock 3 alone
    call flock 4 unlock
    call flock 3 alone
    call flock 3 alone
    assert_call EAGAIN flock 4 shared
    call flock 3 shared
    call flock 4 shared
    call flock 3 unlock
    call flock 4 unlock
    assert_lock held '^a(1)'
}

test_a_lock_lasts_until_the_last_close() {
    mount_with 'set ^a(1)=1'
    call open 3 mnt/a/1 rdonly
    call flock 3 alone
    call flush 3
    cat mnt/a/1 >/dev/null
    rm mnt/a/1
    assert_lock taken '^a(1)'
    call close 3
    eventually prints held client try-lock '^a(1)'
}

test_scripts_that_lock_lose_no_increment() {
    mount_with 'set ^a(1)=0'
    mount_db second
    for root in mnt mnt second second; do
        for _ in {1..15}; do
            flock "$root/a/1" dash -ec 'n=$(cat "$1"); echo $((n + 1)) >"$1"' script "$root/a/1"
        done &
    done
    wait_for_jobs
    assert_stored '^a(1)="60"'
}

test_a_wait_for_a_lock_can_be_interrupted() {
    mount_with 'set ^a(1)=1'
    hold '^a'
    assert_status 1 flock -w 0.1 mnt/a/1 true
    assert_status 124 timeout 0.1 flock mnt/a/1 true
    kill -KILL "$holder"
    eventually prints held client try-lock '^a'
}

test_many_waiters_leave_other_requests_served() {
    mount_with 'set ^a(1)=1'
    call open 3 mnt/a/1 rdonly
    call flock 3 alone
    for _ in {1..40}; do flock mnt/a/1 dash -c 'echo "incr ^n" >mnt/.ctl' & done
    assert_waiting $!
    echo 2 >mnt/a/1
    assert_file mnt/a/1 $'2\n'
    call close 3
    wait_for_jobs
    assert_stored '^a(1)="2"' '^n="40"'
}

test_a_lock_on_a_descriptor_of_the_shell_guards_the_file() {
    mount_with 'set ^a(1)=0'
    mount_db second
    for way in '<' '>>' '<>'; do
        for root in mnt second; do
            dash -ec 'for i in $(seq 15); do
                (flock 9; read -r n <"$1" || :; echo $((n + 1)) >"$1") 9'"$way"'"$1"; done' \
                script "$root/a/1" &
        done
    done
    wait_for_jobs
    assert_stored '^a(1)="90"'
}

test_a_lock_is_free_as_soon_as_its_file_is_closed() {
    mount_with 'set ^a(1)=1'
    for _ in {1..300}; do
        call open 3 mnt/a/1 rdonly
        call flock 3 alone
        call close 3
    done
}

run_tests "$@"
