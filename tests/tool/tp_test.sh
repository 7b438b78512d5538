#!/bin/bash
# ydbctl tp: commit and rollback, reruns, standard input and signals.
# shellcheck disable=SC2016 # the dollars are for the commands that tp runs
# shellcheck source=tests/support/harness.sh
. "$(dirname "$0")/../support/harness.sh"

start() {
    make_db
    ydbctl run 'set ^n("a")=0'
    mount_db
}

# A part of a command: it reads a node, and in the first $1 tries changes it from outside.
conflicts() {
    echo 'cat n/a >/dev/null
        if [ "$ydb_tretries" -lt '"$1"' ]; then ydbctl run "incr ^n(\"a\")" >/dev/null </dev/null; fi'
}

assert_no_trace() {
    eventually prints '' ls -A mnt/.tx
    ydbctl run 'expect ^n("b") undefined'
}

test_success_commits_and_failure_passes_its_status_on() {
    start
    local shell
    for shell in bash dash; do
        ydbctl tp mnt -- "$shell" -c 'n=$(cat n/a); echo $((n + 1)) >n/a'
        assert_status 7 ydbctl tp mnt -- "$shell" -c 'echo 1 >n/b; exit 7'
    done
    assert_status 137 ydbctl tp mnt -- sh -c 'echo 1 >n/b; kill -9 $$'
    assert_equal "$(cat mnt/n/a)" 2
    assert_no_trace
}

test_the_command_starts_in_the_view_and_is_found_from_outside() {
    start
    printf '#!/bin/sh\nls\n' >list
    chmod +x list
    assert_equal "$(ydbctl tp mnt/ -- ./list)" n
    assert_contains "$(ydbctl tp mnt -- printenv PWD)" "$scratch/mnt/.tx/"
    assert_lacks "$(ydbctl tp mnt -- ls -l /proc/self/fd/)" .ctl
    assert_status 127 ydbctl tp mnt -- no-such-program
    assert_contains "$stderr" 'cannot run no-such-program'
}

test_a_conflict_reruns_until_the_exclusive_fourth_try() {
    start
    assert_equal "$(ydbctl tp mnt -- sh -c "echo \$ydb_tretries; echo 1 >n/b; $(conflicts 3)")" \
        $'0\n1\n2\n3'
    ydbctl run 'expect ^n("a")=3; expect ^n("b")=1'
}

test_a_failure_that_a_conflict_caused_is_rerun() {
    start
    ydbctl tp mnt -- sh -ec "$(conflicts 1); cat n/a >n/b" 2>/dev/null
    ydbctl run 'expect ^n("b")=1'
}

test_a_failed_write_is_explained_and_not_rerun() {
    start
    assert_status 1 ydbctl tp mnt -- sh -c 'echo try; echo 1 >n/b; echo oops >.ctl; true'
    assert_equal "$stdout" try
    assert_contains "$stderr" "something in it failed"
    assert_contains "$stderr" "found 'oops'"
    assert_no_trace
}

test_every_try_reads_the_same_input() {
    start
    seq 20000 >input
    local store
    store="cat >n/b; $(conflicts 2)"
    ydbctl tp mnt -- sh -c "$store" <input
    cmp input mnt/n/b
    rm mnt/n/b
    seq 20000 | ydbctl tp mnt -- sh -c "$store"
    cmp input mnt/n/b
}

test_input_that_the_command_does_not_read_is_left_for_the_caller() {
    start
    local key
    printf '%s\n' b 1 c 2 | while read -r key; do
        ydbctl tp mnt -- true
        ydbctl tp mnt -- sh -c "read -r value; echo \$value >n/$key; $(conflicts 1)"
    done
    ydbctl run 'expect ^n("b")=1; expect ^n("c")=2'
}

# Starts a tp that has written a node, and whose command exits 0 when it is told to stop.
start_sleeper() {
    ydbctl tp mnt -- sh -c 'trap "echo >$OLDPWD/stopped; exit 0" TERM
        echo 1 >n/b; echo >"$OLDPWD/ready"; while :; do sleep 0.02; done' &
    eventually test -e ready
}

test_a_signal_is_passed_on_and_nothing_commits() {
    start
    start_sleeper
    kill -TERM $!
    local status=0
    wait $! || status=$?
    assert_equal "$status" 143
    test -e stopped
    assert_no_trace
}

test_a_killed_tp_leaves_nothing_behind() {
    start
    start_sleeper
    kill_job $!
    eventually test -e stopped
    assert_no_trace
}

test_only_the_top_of_a_mount_will_do() {
    start
    : >.ctl
    assert_fails 'not the top folder of a ydbfs mount' ydbctl tp . -- touch ran
    assert_file .ctl ''
    assert_fails 'not the top folder of a ydbfs mount' ydbctl tp mnt/n -- true
    assert_fails 'cannot use none' ydbctl tp none -- true
    assert_status 2 ydbctl tp mnt
}

run_tests "$@"
