#!/bin/bash
# What happens to a real GT.M database, and to its mount, when processes die or must wait.
# shellcheck disable=SC2016 # M code has many a $
# shellcheck source=tests/live/common.sh
. "$(dirname "$0")/common.sh"
# shellcheck source=tests/engine/habits.sh
. "$source_root/tests/engine/habits.sh"

stop_servers() {
    local pid
    for pid in $(servers); do
        quietly mupip stop "$pid"
        eventually has_ended "$pid"
    done
}

# Commits pairs of large, equal values until the mount goes.
write_pairs() {
    local i filler
    printf -v filler %9000s ''
    for ((i = 0; ; i++)); do
        printf 'set ^A(%d)="%s"; set ^B(%d)="%s"\n' $((i % 5)) "$1.$i$filler" $((i % 5)) "$1.$i$filler" >commands
        cat commands >mnt/.ctl || return 0
        : >wrote
    done 2>/dev/null
}

test_a_daemon_killed_in_mid_write_leaves_no_process_and_no_torn_transaction() {
    make_site "$(region SECOND -record_size=20000)" 'add -name B -region=SECOND'
    local kill kills=6
    [[ ${YDBFS_SOAK:-} != 1 ]] || kills=200
    for ((kill = 0; kill < kills; kill++)); do
        mount_db -o write mnt
        rm -f wrote
        (cd -P . && write_pairs "$kill") &
        eventually test -e wrote
        pause "0.0$((RANDOM % 3))$((RANDOM % 10))"
        kill -KILL "$daemon_pid"
        wait_for_jobs
        await_daemon "$(daemon_file mnt pid)"
        fusermount3 -uz mnt
        eventually prints '' servers
        assert_equal "$(m 'for i=0:1:4 write $get(^A(i))=$get(^B(i))')$(m 'write $data(^A)')" 1111110
    done
    assert_sound
    assert_contains "$(mupip integ -file site/SECOND.dat 2>&1)" 'No errors detected'
    assert_equal "$(find . "$TMPDIR" -name 'ydbfs*' -o -name '*FATAL*' -o -name 'core*')" ''
}

test_the_mount_recovers_from_mupip_stop_and_lost_locks_stop_writes() {
    make_site
    m 'set ^A(1)=1'
    mount_db -o write mnt
    stop_servers
    echo 2 >mnt/A/1
    exec {held}<mnt/A/1
    flock "$held"
    stop_servers
    assert_fails 'No locks available' cp <(echo 3) mnt/A/2
    assert_file mnt/A/1 $'2\n'
    exec {held}<&-
    eventually cp <(echo 4) mnt/A/2 2>/dev/null
    flock mnt/A/1 true
    assert_equal "$(m 'write ^A(1),^A(2)')" 24
}

test_a_program_whose_locks_are_gone_is_told_before_it_writes() {
    make_site
    mkfifo go
    "$build_root/tests/live/live_client" lock <>go >said &
    eventually prints locked m 'write $get(^job)'
    assert_equal "$(m 'lock +^job(1):0 write $test')" 0
    stop_servers
    echo >go
    wait_for_jobs
    assert_contains "$(<said)" "this program's locks"
    assert_equal "$(m 'write ^job," ",^job("after")')" 'locked released'
    assert_sound
}

test_a_jedi_program_that_is_killed_leaves_its_record_and_no_lock() {
    make_site
    mkfifo never
    "$build_root/tests/live/live_client" record <>never >said &
    local program=$!
    eventually prints locked cat said
    assert_equal "$(m 'lock +^Customer(1815):0 write $test,^Customer(1815)')" 0Ada
    kill_job "$program"
    assert_equal "$(m 'lock +^Customer(1815):20 write $test')" 1
    assert_sound
}

test_a_write_to_a_frozen_database_waits_and_can_be_given_up_for_good() {
    make_site
    m 'set ^A(1)=1'
    mount_db -o write mnt
    quietly mupip freeze -on DEFAULT
    assert_status 124 timeout -s INT 0.5 sh -c 'echo "set ^A(2)=2" >mnt/.ctl'
    assert_status 124 timeout -s INT 0.5 ydbctl run 'set ^A(3)="given up"'
    echo waited >mnt/A/4 &
    assert_file mnt/A/1 $'1\n'
    assert_equal "$(m 'write $data(^A(4))')" 0
    quietly mupip freeze -off DEFAULT
    wait_for_jobs
    unmount_db
    assert_sound
    assert_equal "$(m 'zwrite ^A')" $'^A(1)=1\n^A(4)="waited"'
}

test_an_online_freeze_holds_no_write_up() {
    make_site
    mount_db -o write mnt
    quietly mupip freeze -on -online DEFAULT
    echo 'set ^A=1' >mnt/.ctl
    quietly mupip freeze -off DEFAULT
    assert_equal "$(m 'write ^A')" 1
}

test_a_slow_commit_stalls_no_read_and_an_interrupt_rolls_it_back() {
    make_site
    m 'set ^A(1)=1'
    echo '+^Slow -commands=set -xecute="open ""began"" close ""began"" for  hang .05"' >triggers
    quietly mupip trigger -triggerfile=triggers -noprompt
    mount_db -o write mnt
    printf 'set ^A(2)=2; set ^Slow=1\n' >commands
    cp commands mnt/.ctl &
    local writer=$!
    eventually test -e began
    assert_file mnt/A/1 $'1\n'
    kill_job "$writer"
    eventually grep -q 'not known whether' mnt/.ctl
    echo 3 >mnt/A/3
    unmount_db
    assert_sound
    assert_equal "$(m 'zwrite ^A')" $'^A(1)=1\n^A(3)=3'
}

test_waits_for_a_suspended_server_can_be_interrupted_and_keep_its_locks() {
    make_site
    m 'set (^A(1),^A(2),^B(1))=1'
    mount_db -o write mnt
    exec {held}<mnt/A/1
    flock "$held"
    local waiter
    # The first asks about a global that is new to the mount. Each leaves one more M process behind.
    for waiter in 'cat mnt/B/1' 'cat mnt/A/9' 'sync mnt/A'; do
        servers | xargs kill -STOP
        assert_status 124 timeout -s INT 0.3 sh -c "exec $waiter"
        assert_file mnt/A/2 $'1\n'
        echo 'get ^A(2)' >mnt/.ctl
    done
    servers | xargs kill -CONT
    assert_equal "$(m 'lock +^A(1):0 write $test')" 0
    exec {held}<&-
    assert_equal "$(m 'lock +^A(1):20 write $test')" 1
}

test_cancelled_threads_exits_in_handlers_and_closed_descriptors_do_no_harm() {
    make_site
    assert_habits_do_no_harm
    assert_sound
}

run_tests "$@"
