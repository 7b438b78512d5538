#!/bin/bash
# Clients and servers that wait, hang or go away.
# shellcheck source=tests/postgres/common.sh
. "$(dirname "$0")/common.sh"
# shellcheck source=tests/engine/habits.sh
. "$source_root/tests/engine/habits.sh"

is_waiting_for_a_lock() {
    prints 1 sql "select count(*) from pg_locks where not granted"
}

# block_writes_of VALUE: a commit that sets it stops in the server, with its locks, until `unblock`.
block_writes_of() {
    sql 'create table public.blocked as select 1' 'grant select on public.blocked to app' \
        "create function public.block() returns trigger language plpgsql as \$\$ begin
             while exists (select from public.blocked) loop perform pg_sleep(0.02); end loop;
             return new; end \$\$" \
        "create trigger block before insert on ydbfs.nodes_default for each row
             when (new.value = '$1') execute function public.block()"
}

is_blocked() {
    prints 1 sql "select count(*) from pg_stat_activity where wait_event = 'PgSleep'"
}

unblock() {
    sql 'delete from public.blocked'
}

test_a_slow_commit_holds_up_only_those_that_it_could_conflict_with() {
    serve_with 'set ^oncall(1)="yes",^oncall(2)="yes",^list(1)=1'
    block_writes_of slow
    ydbctl run 'expect ^oncall(2)="yes"; merge ^seen=^list; set ^oncall(1)="slow"' &
    local slow=$!
    eventually is_blocked
    ydbctl run 'incr ^oncall(3); get ^oncall(2)' 'set ^other=1' >/dev/null

    ydbctl run 'set ^list(2)="phantom"' &
    local phantom=$!
    eventually is_waiting_for_a_lock
    # A set has no xid before it has its locks, or watchers would hear of it out of order.
    eventually prints t sql "select backend_xid is null from pg_stat_activity where wait_event = 'advisory'"
    kill_job "$phantom"
    eventually prints 0 sql 'select count(*) from pg_locks where not granted'
    ydbctl run 'expect ^oncall(1)="yes"; set ^oncall(2)="no"' 2>complaint &
    local skewed=$!
    eventually is_waiting_for_a_lock
    unblock
    wait_for_jobs "$slow"
    if wait "$skewed"; then
        fail "both went off call"
    fi
    assert_contains "$(<complaint)" 'but it is "slow"'
}

test_programs_on_different_nodes_never_restart() {
    serve_with
    local name
    for name in {1..4}; do
        bank own "$name" >/dev/null &
    done
    for name in {1..4}; do
        eventually sh -c "[ \"\$(ydbctl run 'incr ^Done($name) 0')\" -ge 30 ]"
    done
    touch stop
    wait_for_jobs
}

test_a_long_statement_is_not_taken_for_silence() {
    serve_with
    block_writes_of slow
    ydbctl -g "$url&connect_timeout=1" run 'set ^a="slow"' &
    eventually is_blocked
    eventually prints t sql "select now() - xact_start > '3.5 s' from pg_stat_activity
                             where wait_event = 'PgSleep'"
    unblock
    wait_for_jobs
    assert_equal "$(stored)" '^a="slow"'
}

test_a_silent_server_gives_an_error() {
    serve_with 'set ^a(1)=1,^a(2)=2'
    ydb_gbldir+='&connect_timeout=1'
    start_program
    tell 'get ^a(1)' 1
    cluster freeze "$primary"
    echo 'get ^a(2)' >&"$to_program"
    assert_refused 'timeout expired' ydbctl run 'get ^a(1)'
    assert_program_fails "$primary"
}

test_waits_for_a_silent_server_can_be_interrupted_and_stall_nothing_else() {
    serve_with 'set ^a(1)=1,^a(2)=2'
    mount_db "$url&connect_timeout=600" mnt
    exec 3<mnt/.ctl
    exec 4>mnt/.ctl
    cluster freeze "$primary"
    assert_status 124 timeout -s INT 0.3 cat mnt/a/1
    assert_status 124 timeout -s INT 0.3 sync mnt
    assert_status 124 timeout -s INT 0.3 sh -c 'echo "set ^b=1" >&4'
    assert_status 124 timeout -s INT 0.3 sh -c 'echo sync >&4'
    cat mnt/a/2 >waited &
    pause 0.1
    assert_contains "$(cat <&3)" 'global directory'
    cluster thaw "$primary"
    wait_for_jobs
    assert_file waited 2
}

test_a_standby_can_be_read_and_followed_but_not_written() {
    serve_with 'set ^a(1)="old",^a(2)="old"'
    block_writes_of slow
    cluster standby "$servers/standby"
    local standby="postgresql://app@/app?host=$servers/standby"
    assert_refused 'name the primary' ydbctl -g "$standby" run 'set ^a=1'
    assert_refused 'name the primary' ydbctl -g "$standby&region=new" create
    mount_db "$standby" mnt
    assert_equal "$(cat mnt/a/1 mnt/a/2)" oldold
    assert_fails 'Read-only' touch mnt/a/3
    # The commit with the lower xid is the later to be seen.
    ydbctl run 'set ^a(1)="slow"; sync' &
    eventually is_blocked
    ydbctl run 'set ^a(2)="new"; sync'
    eventually prints new cat mnt/a/2
    unblock
    eventually prints slow cat mnt/a/1
}

test_a_server_that_is_down_is_an_error_and_not_an_empty_folder() {
    serve_with 'set ^a(1)=1; sync'
    mount_db "$url&connect_timeout=1" mnt
    assert_equal "$(ls mnt/a && cat mnt/a/1)" $'1\n1'
    cluster kill "$primary"
    eventually sh -c '! cat mnt/a/1 2>/dev/null'
    assert_fails 'Input/output error' ls mnt/a
    assert_fails 'Input/output error' cat mnt/a/2
    assert_contains "$(<mnt/.ctl)" 'check the URL, and that the server is running'
    cluster start "$primary"
    eventually prints 1 cat mnt/a/1
}

test_a_program_sees_new_settings_at_once() {
    serve_with
    start_program
    tell 'incr ^a 1000' 1000
    ydbctl set DEFAULT --record-size 3
    echo 'incr ^a' >&"$to_program"
    assert_program_fails 'record size'
}

test_cancelled_threads_exits_in_handlers_and_closed_descriptors_do_no_harm() {
    serve_with
    assert_habits_do_no_harm
}

run_server_tests "$@"
