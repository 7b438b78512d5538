#!/bin/bash
# ydbctl run: where its lines come from, when it stops, and its transactions.
# shellcheck disable=SC2016 # the dollars are for ydbctl
# shellcheck source=tests/support/harness.sh
. "$(dirname "$0")/../support/harness.sh"

# Starts `ydbctl run` beside the test, for `ask LINE` to talk to.
start_runner() {
    mkfifo lines answers
    { ydbctl run <lines >answers 2>errors || echo "status $?" >>errors; } &
    exec 3>lines 4<answers
}

ask() {
    local answer
    echo "$1" >&3
    read -r answer <&4
    echo "$answer"
}

finish_runner() {
    exec 3>&-
    wait_for_jobs
}

test_lines_come_from_arguments_or_else_standard_input() {
    make_db
    assert_equal "$(ydbctl run 'set ^a="x"' $'get ^a\nincr ^n' <<<'kill ^a')" $'"x"\n1'
    assert_equal "$(printf '\xEF\xBB\xBFget ^a \r\n\r\n incr ^n' | ydbctl run)" $'"x"\n2'
    assert_equal "$(iconv -f UTF-8 -t UTF-16 <<<'incr ^n' | ydbctl run)" 3
}

test_raw_answers_are_the_bytes() {
    make_db
    ydbctl run --raw 'set ^a="say ""a"""_$C(10,255); get ^a; incr ^n' >out
    assert_file out $'say "a"\n\xff\n1\n'
}

test_the_first_failure_stops_the_script_and_is_placed() {
    make_db
    assert_status 1 ydbctl run <<<$'set ^a=1\nset ^a=2; sett ^b=2\nset ^a=3'
    assert_contains "$stderr" 'standard input:2: command 2: expected a command'
    assert_fails 'argument 2: expected ^a to be 5, but it is 1' ydbctl run sync 'expect ^a=5' 'kill ^a'
    assert_equal "$(ydbctl run 'get ^a')" 1
}

test_input_cut_short_does_not_kill_a_whole_variable() {
    make_db
    ydbctl run 'set ^a(1)=1,^a(2)=2'
    assert_fails 'may be cut short' sh -c 'printf "kill ^a" | ydbctl run'
    printf 'kill ^a(1)' | ydbctl run
    ydbctl run 'expect ^a(1) undefined; expect ^a(2)=2'
}

test_an_answer_that_cannot_be_written_is_a_failure() {
    make_db
    assert_fails 'cannot write to standard output' sh -c 'ydbctl run "incr ^a" >/dev/full'
}

test_a_transaction_is_private_until_it_commits() {
    make_db
    start_runner
    assert_equal "$(ask $'tstart t\nincr ^a')" 1
    ydbctl run 'expect ^a undefined'
    assert_equal "$(ask $'tcommit t\nget ^a')" 1
    ydbctl run 'expect ^a=1'
    assert_equal "$(ask $'tstart t exclusive\nkill ^a\ntrollback t\nget ^a')" 1
    finish_runner
    assert_file errors ''
}

test_a_conflict_is_answered_by_trollback_and_fails_tcommit() {
    make_db
    start_runner
    assert_equal "$(ask $'tstart t\nincr ^a; get ^a')" 1
    read -r _ <&4
    ydbctl run 'set ^a=10'
    assert_equal "$(ask 'trollback t')" conflict
    assert_equal "$(ask $'tstart t\nset ^b=1\nget ^a')" 10
    ydbctl run 'set ^a=20'
    echo 'tcommit t' >&3
    finish_runner
    assert_contains "$(cat errors)" 'transaction t did not commit'
    assert_contains "$(cat errors)" 'status 1'
    ydbctl run 'expect ^b undefined'
}

test_a_transaction_that_is_not_committed_is_rolled_back() {
    make_db
    assert_fails 'without tcommit; transaction t was rolled back' ydbctl run 'tstart t' 'set ^a=1'
    assert_fails 'transaction t was rolled back' ydbctl run 'tstart t' 'set ^a=1' oops 'tcommit t'
    assert_fails 'no transaction u is open' ydbctl run 'tstart t' 'set ^a=1' 'tcommit u'
    assert_fails 'transaction t is still open' ydbctl run 'tstart t' 'set ^a=1' 'tstart u'
    ydbctl run 'expect ^a undefined'
}

test_on_a_terminal_a_failed_line_dooms_its_transaction_only() {
    need_program script
    make_db
    assert_contains "$(script -qec 'ydbctl run' /dev/null \
        <<<$'tstart t\nset ^a=1\noops\ntcommit t\nset ^b=1')" 'a line in it failed'
    ydbctl run 'expect ^a undefined; expect ^b=1'
}

test_transfers_from_several_processes_keep_the_sum() {
    make_db
    local job
    for job in 1 2 3 4; do
        printf "incr ^acct(0) -$job; incr ^acct($job) $job\n%.0s" {1..200} | ydbctl run >/dev/null &
    done
    wait_for_jobs
    ydbctl run 'expect ^acct(0)=-2000; expect ^acct(1)=200; expect ^acct(4)=800'
}

run_tests "$@"
