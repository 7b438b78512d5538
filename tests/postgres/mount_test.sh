#!/bin/bash
# Two mounts of one database in PostgreSQL, as on two machines.
# shellcheck source=tests/postgres/common.sh
. "$(dirname "$0")/common.sh"

mount_twice() {
    serve_with "$@"
    mount_db m
    mount_db n
}

test_one_mount_follows_the_other() {
    mount_twice 'set ^a(1)="one",^b(1)="kept"'
    assert_equal "$(grep -r . n)" $'n/a/1:one\nn/b/1:kept'
    echo two >m/a/2
    echo new >m/a/1
    assert_equal "$(cat m/a/*)" $'new\ntwo'
    eventually prints $'n/a/1:new\nn/a/2:two' grep -r . n/a
    mv m/a m/c
    eventually prints $'b\nc' ls n
    ydbctl load - <<<'^b(1)="loaded"'
    eventually prints loaded cat n/b/1
    touch -d @1000000000 m/c/2
    eventually prints 1000000000 stat -c %Y n/c/2
}

test_a_listing_of_large_children_takes_few_round_trips() {
    start_server "log_statement = 'all'"
    ydbctl create
    # Of every three children, one has only a value, one only descendants, and one has both.
    awk 'BEGIN { for (i = 1; i <= 600; i++) {
        if (i % 3 != 1) print "^a(\"x\"," i ")=" i
        for (j = 0; i % 3 && j < 60; j++) print "^a(\"x\"," i "," j ")=1"
    } print "^a(\"y\")=1" }' | ydbctl load -
    mount_db
    assert_equal "$(ls -U -p mnt/a/x)" "$(seq 600 | sed '0~3!s,$,/,')"
    (($(grep -c 'order by key' "$primary/log") < 100))
    assert_equal "$(cat mnt/a/x/{599/_value,599/59,600})" 5991600
    assert_equal "$(find mnt/a -type f | wc -l)" 24401
}

test_a_lock_shows_all_that_its_last_holder_wrote() {
    mount_twice 'set ^a("lock")=0,^b("count")=0'
    local side
    for side in m n; do
        # shellcheck disable=SC2016 # for the inner shell
        script 'for i in $(seq 20); do
            flock "$1/a/lock" sh -c "echo \$((\$(cat $1/b/count) + 1)) >$1/b/count"
        done' "$side" &
    done
    wait_for_jobs
    assert_equal "$(outside 'get ^b("count")')" 40
}

test_locks_have_the_four_modes_of_a_tree() {
    mount_twice 'set ^a=0,^a(1)=1,^a(2)=2'
    local held wanted granted=''
    for held in '-x a/_value' '-s a/_value' '-x a/1' '-s a/1'; do
        for wanted in '-x a/_value' '-s a/_value' '-x a/1' '-s a/1' '-x a/2'; do
            flock "${held% *}" "m/${held#* }" flock -n "${wanted% *}" "n/${wanted#* }" true &&
                granted+=y || granted+=-
            # The kernel tells of a close only afterwards.
            flock -w 10 m/a/_value true
            flock -w 10 n/a/_value true
        done
        granted+=' '
    done
    assert_equal "$granted" '----- -y-y- ----y -y-yy '
}

test_a_killed_mount_leaves_no_lock_and_no_transaction() {
    mount_twice 'set ^a(1)=1'
    exec 3<m/a/1
    flock 3
    echo 'tstart t exclusive' >m/.ctl
    echo 2 >m/.tx/t/a/1
    assert_status 1 flock -n n/a/1 true
    assert_status 124 timeout 0.3 sh -c 'echo "set ^b=1" >n/.ctl'
    kill_daemon m
    flock -w 10 n/a/1 true
    echo 'set ^c=1' >n/.ctl
    assert_equal "$(stored ^a ^c)" $'^a(1)="1"\n^c="1"'
}

test_a_stopped_mounts_exclusive_transaction_ends_at_its_limit() {
    serve_with 'set ^a(1)=1'
    ydb_maxtptime=1 mount_db m
    echo 'tstart t exclusive' >m/.ctl
    kill -STOP "$daemon_pid"
    outside 'set ^a(1)=2'
    kill -CONT "$daemon_pid"
    assert_fails 'timed out' script 'echo tcommit t | cat >m/.ctl'
}

test_a_holder_of_lost_locks_cannot_write() {
    mount_twice 'set ^a(1)=1'
    exec 3<m/a/1
    flock 3
    cut_connections
    flock -w 10 n/a/1 true
    assert_fails 'No locks available' script 'echo "set ^a(1)=2" | cat >m/.ctl'
    assert_contains "$(<m/.ctl)" 'locks were lost'
    flock -u 3
    echo 'set ^a(1)=3' >m/.ctl
    eventually prints 3 cat n/a/1
}

test_write_skew_and_phantoms_conflict_between_mounts() {
    mount_twice 'set ^oncall(1)=1,^oncall(2)=1'
    echo tstart t | tee m/.ctl n/.ctl >/dev/null
    cat {m,n}/.tx/t/oncall/{1,2} >/dev/null
    echo 0 | tee m/.tx/t/oncall/1 n/.tx/t/oncall/2 >/dev/null
    echo tcommit t >m/.ctl
    assert_fails canceled script 'echo tcommit t | cat >n/.ctl'

    echo tstart t >m/.ctl
    ls m/.tx/t/oncall >m/.tx/t/oncall/listed
    echo 1 >n/oncall/3
    assert_fails canceled script 'echo tcommit t | cat >m/.ctl'
    assert_equal "$(stored)" $'^oncall(1)="0"\n^oncall(2)="1"\n^oncall(3)="1"'
}

test_the_password_shows_nowhere() {
    serve_with
    mount_db "postgresql://app:s3cret@/app?host=$primary" mnt
    assert_equal "$(findmnt -n -o SOURCE mnt)" "$url"
    assert_contains "$(<mnt/.ctl)" "global directory: $url"
}

test_a_url_in_a_command_is_not_followed() {
    need_root
    serve_with
    ydbctl -g "$url&region=private" create
    ydbctl -g "$url&region=private" run 'set ^a="private"'
    umask 0
    mount_db -o allow_other mnt
    local as_other=(setpriv --reuid=65534 --regid=65534 --clear-groups sh -c)
    "${as_other[@]}" 'echo "set ^b=1" >mnt/.ctl'
    # shellcheck disable=SC2016 # for the inner shell
    assert_fails 'Invalid argument' "${as_other[@]}" 'echo "$0" | cat >mnt/.ctl' \
        "merge ^b=^|\"$url&region=private\"|a"
    assert_equal "$(stored)" '^b="1"'
}

run_server_tests "$@"
