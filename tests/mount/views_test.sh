#!/bin/bash
# What .tx/NAME does as the main tree does, and where it ends.
# shellcheck source=tests/mount/common.sh
. "$(dirname "$0")/common.sh"

# begin [NAME [exclusive]]
# shellcheck disable=SC2120 # the arguments are optional
begin() {
    echo "tstart ${*:-t}" >mnt/.ctl
}

test_a_view_behaves_as_the_main_tree() {
    need_program getfattr
    mount_capitals
    begin
    for root in mnt/.tx/t mnt; do
        (
            cd "$root"
            echo 1830 >Capital/Belgium@@/founded
            mkdir -p New/empty
            cp -a Capital New/copy
            mv Capital/Thailand New/a%2Fb
            echo more >>New/a%2Fb/_value
            truncate -s 3 New/copy/Belgium/_value
            rm -r New/copy/Thailand/1350
            find . -printf '%y %p\n' -type f -printf '%s\n' -exec cat {} \;
            getfattr -R -d Capital New
        ) >"${root##*/}.seen"
    done
    diff t.seen mnt.seen
}

test_a_commit_shows_in_the_caches_when_it_returns() {
    mount_with 'set ^a(1)=""; set ^a(2)=2; set ^a(3)=3'
    [[ ! -s mnt/a/1 && -f mnt/a/2 && -f mnt/a/3 && ! -e mnt/a/4 ]]
    begin
    echo 'set ^a(1)=1; kill ^a(2); set ^a(3,1)=1; set ^a(4)=4' >mnt/.tx/t/.ctl
    echo 'tcommit t' >mnt/.ctl
    [[ -s mnt/a/1 && ! -e mnt/a/2 && -d mnt/a/3 && -f mnt/a/4 ]]
}

test_a_bare_creation_just_before_the_commit_is_part_of_it() {
    mount_with 'set ^a(0)=0'
    for round in {1..100}; do
        begin
        : >"mnt/.tx/t/a/$round"
        echo 'tcommit t' >mnt/.ctl
        [[ -f mnt/a/$round ]]
    done
}

test_a_write_still_open_at_the_commit_is_in_it_or_fails() {
    mount_with 'set ^a(1)="old"'
    begin
    call open 3 mnt/.tx/t/a/1 wronly,trunc
    call write 3 new
    committed=$(syscalls put mnt/.ctl $'tcommit t\n')
    try_call close 3
    [[ $committed != ok || $result != ok ]] || assert_stored '^a(1)="new"'
    [[ $committed == ok ]] || assert_stored '^a(1)="old"'
}

test_what_is_open_in_an_ended_view_reaches_nothing() {
    mount_with 'set ^a(1)="old"'
    begin
    call open 3 mnt/.tx/t/a/1 wronly
    call open 4 mnt/.tx/t/.ctl wronly
    cd mnt/.tx/t/a
    echo 'trollback t' >"$scratch/mnt/.ctl"
    echo 'tstart t' >"$scratch/mnt/.ctl"
    assert_fails '' touch 2
    try_call write 3 new
    try_call close 3
    try_call write 4 $'kill ^a\n'
    [[ $result != ok ]] || fail "a command ran in a view that has gone"
    cd "$scratch"
    assert_file mnt/.tx/t/a/1 old
    echo 'tcommit t' >mnt/.ctl
    assert_stored '^a(1)="old"'
}

test_a_name_used_again_is_a_new_view() {
    mount_with 'set ^a(1)=0'
    for round in {1..30}; do
        begin
        assert_file mnt/.tx/t/a/1 $((round - 1))
        [[ ! -e mnt/.tx/t/a/2 ]]
        echo x >mnt/.tx/t/a/2
        echo 'trollback t' >mnt/.ctl
        printf %s "$round" >mnt/a/1
    done
}

test_a_view_can_commit_through_its_own_control_file() {
    mount_with
    begin
    (cd mnt/.tx/t && echo 1 >a@@/1 && echo 'tcommit t' >.ctl)
    assert_stored '^a(1)="1"'
}

test_a_move_between_a_view_and_the_main_tree_is_a_copy() {
    mount_with 'set ^a(1)=1'
    begin
    assert_errno EXDEV rename mnt/a/1 mnt/.tx/t/a/2
    assert_errno EXDEV rename mnt/.tx/t/a/1 mnt/a/2
    assert_stored '^a(1)="1"'
}

test_a_listing_does_not_depend_on_the_values() {
    mount_with 'set ^a(1)=1; set ^a(2)=2'
    begin
    assert_listing mnt/.tx/t/a '1 2'
    echo 10 >mnt/.tx/t/a/1
    outside 'set ^a(2)=20'
    echo 'tcommit t' >mnt/.ctl
    assert_stored '^a(1)="10"' '^a(2)="20"'
}

test_looking_for_a_missing_file_does_not_spoil_the_transaction() {
    mount_with 'set ^a(1)=1'
    begin
    assert_absent mnt/.tx/t/.git
    assert_errno ENOENT unlink mnt/.tx/t/a/2
    assert_errno ENOTEMPTY rmdir mnt/.tx/t/a
    assert_errno EEXIST mkdir mnt/.tx/t/a
    assert_errno EOPNOTSUPP setxattr mnt/.tx/t/a user.x y
    echo 2 >mnt/.tx/t/a/1
    echo 'tcommit t' >mnt/.ctl
    assert_stored '^a(1)="2"'
}

test_open_transactions_are_limited() {
    mount_with
    for ((count = 0; count < 5000; count++)); do
        try_call put mnt/.ctl "tstart t$count"$'\n'
        [[ $result == ok ]] || break
    done
    ((count > 10 && count < 5000)) || fail "$count transactions could be opened"
    echo 'trollback t0' >mnt/.ctl
    begin again
}

test_a_transaction_past_its_size_limit_is_refused_whole() {
    mount_with
    begin
    for ((count = 0; count < 600; count++)); do
        try_call put_many "mnt/.tx/t/a@@/$count" 1048576
        [[ $result == ok ]] || break
    done
    ((count >= 64)) || fail "only $count MiB fitted: $result"
    assert_fails '' script 'echo tcommit t >mnt/.ctl'
    assert_stored
}

test_many_waiting_writers_leave_other_requests_served() {
    mount_with 'set ^a(0)=0'
    begin t exclusive
    for writer in {1..20}; do
        echo 'incr ^n' >mnt/.ctl &
        echo 1 >"mnt/a/$writer" &
    done
    assert_waiting $!
    assert_file mnt/a/0 0
    echo 5 >mnt/.tx/t/a/0
    echo 'tcommit t' >mnt/.ctl
    wait_for_jobs
    assert_equal "$(ydbctl run --raw 'get ^n; get ^a(0)')" $'20\n5'
    assert_equal "$(stored ^a | wc -l)" 21
}

# beside_exclusive WAITING INSIDE: while the first script waits, the second runs in an exclusive
# transaction, which must then commit. The first may instead be refused, and is then run again.
beside_exclusive() {
    mount_with 'set ^a(1)=1; set ^b(1)=1'
    begin t exclusive
    (cd mnt && { script "$1" || : >"$scratch/refused"; }) &
    sleep 0.15
    timeout -s KILL 5 bash -ec "(cd mnt/.tx/t; $2); echo tcommit t >mnt/.ctl"
    wait_for_jobs
    [[ ! -e refused ]] || (cd mnt && script "$1")
}

test_a_waiting_removal_does_not_stall_the_transaction() {
    beside_exclusive 'rm a/1' 'echo 2 >a/2'
    assert_stored '^a(2)="2"' '^b(1)="1"'
}

test_a_waiting_move_of_a_variable_does_not_stall_the_transaction() {
    beside_exclusive 'mv b c' 'echo 2 >a/2'
    assert_stored '^a(1)="1"' '^a(2)="2"' '^c(1)="1"'
}

test_a_waiting_move_between_directories_does_not_stall_one_in_the_transaction() {
    beside_exclusive 'mv b/1 a/2' 'mv a/1 b/3'
    assert_stored '^a(2)="1"' '^b(3)="1"'
}

test_a_wait_for_an_exclusive_transaction_can_be_interrupted() {
    mount_with 'set ^a(1)=1'
    begin t exclusive
    assert_status 124 timeout 0.1 bash -c 'echo "kill ^a" >mnt/.ctl'
    assert_status 124 timeout 0.1 bash -c 'echo "tstart u exclusive" >mnt/.ctl'
    assert_status 124 timeout 0.1 rm mnt/a/1
    assert_listing mnt/.tx t
    echo 'tcommit t' >mnt/.ctl
    unmount_db
    assert_stored '^a(1)="1"'
}

run_tests "$@"
