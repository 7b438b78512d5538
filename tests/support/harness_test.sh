#!/bin/bash
# The harness itself: each way for a test to go wrong must be reported.
# shellcheck disable=SC2016 # the quoted code is expanded by the inner test
# shellcheck source=tests/support/harness.sh
. "$(dirname "$0")/../support/harness.sh"

# Writes a file whose only test is CODE.
inner_script() {
    cat >inner.sh <<END
. "$source_root/tests/support/harness.sh"
time_limit=${inner_limit:-20}
test_inner() {
    $1
    true
}
run_tests
END
}

inner() {
    inner_script "$1"
    capture bash inner.sh
}

inner_fails() {
    inner "$1"
    [[ $status == 1 && $stdout == *'not ok 1 - inner'* ]] || fail "passed: $1"
}

test_true_assertions_pass() {
    inner 'assert_equal a a; assert_fails "No such" cat x; x=$(false) || true
           if [[ $(echo a) == b ]]; then false; fi; (sleep 0.05; echo 1 >f) &
           eventually prints 1 cat f; assert_file f $'"'1\n'"
    assert_equal "$stdout" $'1..1\nok 1 - inner'
}

test_a_failing_command_fails_wherever_it_is() {
    inner_fails 'false'
    inner_fails 'false | cat'
    inner_fails 'assert_equal "$(cat absent)" ""'
    inner_fails '{ false; true; } & wait_for_jobs'
    inner_fails 'echo "$unset_name"'
    inner_fails 'exit 0'
    # This one must hold even if the harness misses failed commands.
    [[ $stdout == *'not ok'* ]] || exit 1
}

test_a_failed_background_job_fails() {
    inner_fails 'false & wait_for_jobs'
    inner_fails 'false & first=$!; true & wait_for_jobs $first $!'
    inner_fails 'false | cat & wait_for_jobs'
    inner_fails '(exit 1) & (sleep 0.1) & wait_for_jobs'
    inner_fails 'sleep 9 & kill $!; eventually has_ended $!; env true; wait_for_jobs'
    inner_fails 'sh -c "kill -KILL \$\$" & eventually has_ended $!; env true'
    inner_fails '(kill -KILL $BASHPID) & (sleep 0.2); env true'
    inner_fails 'sh -c "exit 3" & eventually has_ended $!'
    assert_contains "$stdout" 'status 3 from the background job'
    inner_fails 'true & wait'
}

test_a_job_may_be_judged_killed_or_left_running() {
    inner 'sh -c "exit 3" & wait $! || true; sleep 9 & kill_job $!; cat <(true)
           echo | grep -q x & wait $! || true; true & wait_for_jobs; sleep 9 &'
    assert_equal "$stdout" $'1..1\nok 1 - inner'
}

test_a_false_assertion_fails_wherever_it_is() {
    inner_fails 'assert_equal a "*"'
    inner_fails '(assert_equal a b) || true'
    inner_fails 'assert_contains abc x'
    inner_fails 'assert_lacks abc b'
    inner_fails 'echo a >f; assert_file f a'
    inner_fails 'assert_status 2 false'
    inner_fails 'assert_fails "" true'
    inner_fails 'assert_fails "" no-such-program'
    inner_fails 'assert_fails "other words" cat absent'
    inner_fails 'patience=-1 eventually false'
}

test_a_sanitizer_report_fails() {
    echo 'int main(int count, char **words) { return (count << 32) + !words; }' >shift.c
    cc -fsanitize=address,undefined -o shift shift.c || skip "cc has no sanitizers"
    inner_fails "$scratch/shift &>/dev/null || true"
    assert_contains "$stdout" shift_out_of_bounds
}

test_a_hang_fails_and_its_processes_end() {
    inner_limit=1 inner_fails "sleep 100 & echo \$! >$scratch/pid; wait_for_jobs"
    eventually has_ended "$(<pid)"
}

test_a_daemon_that_hangs_is_unmounted_when_the_test_is_stopped() {
    need_fuse
    inner_script "make_db; mount_db; kill -STOP \$daemon_pid
                  echo \$daemon_pid >$scratch/pid; cat mnt/a/b"
    bash inner.sh >/dev/null &
    local runner=$!
    patience=30 eventually test -s pid
    kill "$runner"
    wait "$runner" || true
    assert_equal "$(mounts_below "$TMPDIR")" ''
    eventually has_ended "$(<pid)"
}

test_a_daemon_that_dies_fails() {
    need_fuse
    inner_fails 'make_db; mount_db; kill -KILL $daemon_pid; eventually has_ended $daemon_pid'
    assert_contains "$stdout" died
}

test_what_is_missing_skips_except_in_ci() {
    CI='' inner 'need_program no-such-program'
    assert_equal "$stdout" $'1..1\nok 1 - inner # SKIP no-such-program is not installed'
    CI=true inner_fails 'need_program no-such-program'
}

run_tests "$@"
