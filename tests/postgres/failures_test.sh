#!/bin/bash
# A bank that eight programs and two mounts use at once, while servers and connections fail.
# shellcheck source=tests/postgres/common.sh
. "$(dirname "$0")/common.sh"

movers=(p1 p2 p3 p4 p5 p6 p7 p8 m n)

# mount_mover MOUNT: as `bank move`. A try that fails for a lost connection has changed nothing.
mount_mover() {
    local count=0
    until [[ -e stop ]]; do
        # shellcheck disable=SC2016 # for the inner shell
        if ydbctl tp "$1" -- sh -ec 'read -r a <Near/1; read -r b <Far/2; read -r c <"Done/$0"
            echo $((a - 3)) >Near/1; echo $((b + 3)) >Far/2; echo $((c + 1)) >"Done/$0"' "$1" 2>>"$1.log"; then
            count=$((count + 1))
        fi
        pause 0.02
    done
    echo "$count"
}

open_bank() {
    make_two_tables "$1"
    ydbctl load - <<<$'^Near(1)=0\n^Far(2)=0\n^Done("m")=0\n^Done("n")=0'
    mount_db -o newline=always m
    mount_db -o newline=always n
    local name
    for name in "${movers[@]}"; do
        if [[ $name == p* ]]; then
            bank move "$name" >"$name.count" &
        else
            mount_mover "$name" >"$name.count" &
        fi
    done
    bank audit >audit.count &
    let_everyone_work
}

# has_passed COUNTS: every mover has made a transfer since ^Done was extracted to that file.
has_passed() {
    stored ^Done >now
    (($(grep -cvxFf "$1" now || true) == ${#movers[@]}))
}

let_everyone_work() {
    local round
    for ((round = $(sized 2 100); round > 0; round--)); do
        stored ^Done >before
        patience=40 eventually slowly has_passed before
    done
}

slowly() {
    pause 0.1
    "$@"
}

# Each transfer that was reported as made is there exactly once, and both mounts show it.
close_bank() {
    touch stop
    wait_for_jobs
    local name
    for name in "${movers[@]}"; do
        assert_equal "$name $(ydbctl run "get ^Done(\"$name\")")" "$name $(<"$name.count")"
        eventually prints "$(<"$name.count")" cat "m/Done/$name"
        eventually prints "$(<"$name.count")" cat "n/Done/$name"
    done
    bank audit >/dev/null
}

test_the_bank_outlasts_kills_of_the_server() {
    start_server
    open_bank "$url"
    local round
    for ((round = $(sized 1 20); round > 0; round--)); do
        cluster kill "$primary"
        cluster start "$primary"
        let_everyone_work
    done
    close_bank
}

start_relay() {
    need_program python3
    mkdir relay
    : >relay/mode
    python3 "$source_root/tests/postgres/relay.py" "$scratch/relay" "$primary" &
    disown $!
    eventually test -S relay/.s.PGSQL.5432
    relayed="postgresql://app@/app?host=$scratch/relay"
}

test_the_bank_outlasts_connections_cut_during_commits() {
    start_server
    start_relay
    open_bank "$relayed"
    echo answer pass request pass pass delay pass >relay/mode
    let_everyone_work
    close_bank
    assert_equal "$(sort -u relay/log)" $'answer\ndelay\nrequest'
}

start_with_synchronous_standby() {
    start_server
    cluster standby "$servers/standby"
    sql "alter system set synchronous_standby_names = '*'" 'select pg_reload_conf()' >/dev/null
    eventually prints sync sql 'select sync_state from pg_stat_replication'
}

test_the_bank_goes_on_with_a_promoted_standby() {
    start_with_synchronous_standby
    open_bank "postgresql://app@/app?host=$servers/standby,$primary"
    cat {m,n}/Done/* >/dev/null
    cluster kill "$primary"
    cluster promote "$servers/standby"
    let_everyone_work
    close_bank
}

# As when its machine loses power, nothing tells the clients.
test_a_program_goes_on_when_the_primary_falls_silent() {
    start_with_synchronous_standby
    ydb_gbldir="$url,$servers/standby&connect_timeout=2"
    ydbctl create
    start_program
    tell 'incr ^a; sync' 1
    cluster freeze "$primary"
    cluster promote "$servers/standby"
    patience=40 tell 'incr ^a; sync' 2
}

test_a_cut_increment_is_made_once() {
    serve_with
    start_relay
    local mode count=0
    for mode in answer request delay; do
        echo "$mode pass" >relay/mode
        ydbctl -g "$relayed" run 'incr ^Done' 'incr ^Done' >/dev/null
        count=$((count + 2))
    done
    : >relay/mode
    eventually prints 0 sql "select count(*) from pg_stat_activity where usename = 'app'"
    assert_equal "$(ydbctl run 'get ^Done')" "$count"
    assert_equal "$(sort -u relay/log)" $'answer\ndelay\nrequest'
}

test_an_outcome_that_cannot_be_learned_is_reported_as_unknown() {
    serve_with
    start_relay
    echo silence >relay/mode
    assert_refused 'may or may not have been made' \
        ydbctl -g "$relayed&connect_timeout=1" run 'incr ^Done'
    assert_equal "$(ydbctl run 'get ^Done')" 1
}

test_a_sync_saves_everyones_updates_or_tells_that_a_crash_undid_them() {
    start_server 'wal_writer_delay = 10s' 'bgwriter_lru_maxpages = 0'
    ydbctl create
    local writer
    writer=$(sql "select pid from pg_stat_activity where backend_type = 'walwriter'")
    kill -STOP "$writer"
    start_program
    ydbctl run 'set ^kept=1'
    ydbctl run sync
    tell 'incr ^a' 1
    cluster kill "$primary"
    cluster start "$primary"
    echo sync >&"$to_program"
    assert_program_fails 'may have been lost'
    assert_equal "$(stored)" '^kept="1"'
}

test_a_durable_set_outlasts_a_crash_that_undoes_a_plain_one() {
    start_server 'bgwriter_lru_maxpages = 0'
    ydbctl create
    kill -STOP "$(sql "select pid from pg_stat_activity where backend_type = 'walwriter'")"
    ydbctl run 'set ^a(1)="durable"; sync' 'set ^a(2)="plain"'
    cluster kill "$primary"
    cluster start "$primary"
    assert_equal "$(stored)" '^a(1)="durable"'
}

test_a_mount_tells_its_next_fsync_of_updates_that_a_crash_undid() {
    start_server 'bgwriter_lru_maxpages = 0'
    ydbctl create
    mount_db
    echo 'set ^a(1)=1; sync' >mnt/.ctl
    # The mount's own sync, half a second after the update, is kept from finishing.
    sql "create function public.stall() returns trigger language plpgsql as
             'begin perform pg_sleep(60); return new; end'" \
        "create trigger stall before insert on ydbfs.changes_default for each row
             when (new.token = 0 and pg_postmaster_start_time() < '$(date -Ins | tr , .)')
             execute function public.stall()"
    kill -STOP "$(sql "select pid from pg_stat_activity where backend_type = 'walwriter'")"
    echo 'set ^a(1)=2' >mnt/.ctl
    assert_file mnt/a/1 2
    cluster kill "$primary"
    cluster start "$primary"
    eventually grep -q 'may have been lost' mnt/.ctl
    assert_fails 'Input/output error' sync mnt/a
    sync mnt/a
    eventually prints 1 cat mnt/a/1
}

run_server_tests "$@"
