#!/bin/bash
# Which signals end a wait for an exclusive transaction.
# shellcheck disable=SC2016 # the quoted scripts are for another shell
# shellcheck source=tests/mount/common.sh
. "$(dirname "$0")/common.sh"

hold_off_writers() {
    mount_db second
    echo 'tstart t exclusive' >second/.ctl
}

harmless_signals_do_not_end_a_write() {
    hold_off_writers
    for write in "$@"; do
        dash -c 'trap : USR1; sleep 0.05 & (sleep 0.1; kill -USR1 $$) & '"$write"' && touch "$$.done"' &
    done
    sleep 0.3
    assert_equal "$(echo ./*.done)" './*.done'
    echo 'trollback t' >second/.ctl
    wait_for_jobs
}

test_a_harmless_signal_does_not_end_a_wait() {
    mount_with 'set ^a(1)="old"'
    harmless_signals_do_not_end_a_write 'echo new >mnt/a/1' 'echo "set ^a(2)=2" >mnt/.ctl' \
        'set -C && echo 3 >mnt/b@@/3'
    assert_stored '^a(1)="new"' '^a(2)="2"' '^b(3)="3"'
}

test_a_close_waits_when_the_signal_cannot_be_known() {
    make_db
    outside 'set ^a(1)="old"'
    mount_apart
    harmless_signals_do_not_end_a_write 'echo new >mnt/a/1'
    assert_stored '^a(1)="new"'
}

test_ctrl_c_and_kill_end_a_wait_even_after_a_harmless_signal() {
    mount_with 'set ^a(1)="old"'
    hold_off_writers
    for signal in INT TERM KILL; do
        for write in 'echo new >mnt/a/1' 'echo "set ^a(2)=2" >mnt/.ctl'; do
            env --default-signal=INT dash -c "sleep 0.05 & $write" 2>/dev/null &
            assert_waiting $!
            kill "-$signal" $!
            patience=10 eventually has_ended $!
            wait $! 2>/dev/null && fail "the write succeeded after SIG$signal"
        done
    done
    assert_stored '^a(1)="old"'
}

run_tests "$@"
