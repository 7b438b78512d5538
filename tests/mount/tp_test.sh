#!/bin/bash
# ydbctl tp, which runs a script as one transaction.
# shellcheck disable=SC2016 # the quoted scripts are for another shell
# shellcheck source=tests/mount/common.sh
. "$(dirname "$0")/common.sh"

# tp CODE [ARGUMENT...]
tp() {
    ydbctl tp mnt -- "$shell" -ec "$1" script "${@:2}"
}

test_a_command_that_succeeds_commits() {
    mount_with 'set ^seq("next")=41'
    assert_equal "$(tp 'n=$(cat seq/next); echo $((n + 1)) >seq/next; echo "$n $ydb_tretries"')" '41 0'
    assert_stored '^seq("next")="42"'
    assert_listing mnt/.tx ''
}

test_a_command_that_fails_rolls_back_and_passes_its_status_on() {
    mount_with
    assert_status 7 tp 'echo 1 >a@@/1; exit 7'
    assert_status 137 tp 'echo 1 >a@@/1; kill -KILL $$'
    assert_status 127 ydbctl tp mnt -- no-such-program
    assert_stored
    assert_listing mnt/.tx ''
}

test_a_write_whose_failure_the_script_ignored_commits_nothing() {
    mount_with
    assert_fails '' tp 'echo try >>"$1"; echo 1 >a@@/1; echo sett >.ctl || true' "$scratch/tries"
    assert_stored
    assert_file tries $'try\n'
}

test_a_conflict_reruns_the_command_and_the_fourth_try_is_exclusive() {
    mount_with 'set ^a(1)=0'
    tp 'n=$(cat a/1); echo "$n" >a/2
        if timeout 0.5 ydbctl run "incr ^a(1)" >/dev/null; then how=shared; else how=exclusive; fi
        echo "$ydb_tretries $how" >>"$1"' "$scratch/tries"
    assert_file tries $'0 shared\n1 shared\n2 shared\n3 exclusive\n'
    assert_stored '^a(1)="3"' '^a(2)="3"'
}

test_a_command_that_fails_because_of_a_conflict_is_rerun() {
    mount_with 'set ^a(1)=1; set ^a(2)=1'
    tp 'one=$(cat a/1)
        [ "$ydb_tretries" != 0 ] || ydbctl run "set ^a(1)=2; set ^a(2)=2"
        two=$(cat a/2); echo "$one$two" >a/3' 2>/dev/null
    assert_equal "$(ydbctl run --raw 'get ^a(3)')" 22
}

test_four_shell_loops_and_two_programs_lose_no_increment() {
    mount_with 'set ^seq("next")=0'
    rounds=$(sized 10 500)
    client count 2000 >counted.1 &
    client count 5000 >counted.2 &
    loops=()
    for _ in 1 2 3 4; do
        for ((round = 0; round < rounds; round++)); do
            tp 'n=$(cat seq/next); echo $((n + 1)) >seq/next' 2>/dev/null
        done &
        loops+=($!)
    done
    wait_for_jobs "${loops[@]}"
    touch stop
    wait_for_jobs
    assert_stored "^seq(\"next\")=\"$((4 * rounds + $(<counted.1) + $(<counted.2)))\""
}

test_no_try_sees_a_mixture_of_two_states() {
    make_two_regions
    outside 'set ^acct(1)=100; set ^Far(2)=100'
    mount_db
    client transfer 5000 &
    for ((round = $(sized 10 1000); round > 0; round--)); do
        tp 'a=$(cat acct/1); b=$(cat Far/2); echo $((a + b))' >>sums 2>/dev/null
    done
    touch stop
    wait_for_jobs
    assert_equal "$(sort -u sums)" 200
}

test_a_killed_tp_leaves_nothing_behind() {
    mount_with
    for signal in TERM KILL; do
        capture tp 'echo 1 >a@@/1; kill -"$1" $PPID; exec sleep 0.2' "$signal"
        ((status > 128))
        eventually prints '' listing mnt/.tx
    done
    assert_stored
}

test_a_folder_that_is_no_mount_is_refused() {
    mkdir mnt
    assert_fails mnt tp 'touch ran'
    assert_listing mnt ''
}

test_a_refused_link_does_not_fail_the_transaction() {
    need_program git
    mount_with 'set ^q(1)=1'
    ydbctl tp mnt -- sh -c 'cd q; git init -q r; ! ln -s 1 2 && ! ln 1 2 && ! mkfifo 2' 2>/dev/null
    assert_contains "$(stored '^q("r",".git","HEAD")')" refs/heads
}

run_tests "$@"
