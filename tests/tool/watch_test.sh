#!/bin/bash
# ydbctl watch.
# shellcheck disable=SC2016 # $C is M's
# shellcheck source=tests/support/harness.sh
. "$(dirname "$0")/../support/harness.sh"

# start_watch [REF...]: into the file `seen`.
start_watch() {
    ydbctl watch "$@" >seen &
    watcher=$!
    eventually grep -qx '# watching' seen
}

# It ends as SIGTERM ends a program, but has written all that was committed before.
stop_watch() {
    local status=0
    kill "$watcher"
    wait "$watcher" || status=$?
    assert_equal "$status" 143
}

assert_seen() {
    assert_equal "$(tail -n +2 seen)" "$(printf '%s\n' "$@")"
}

test_each_committed_change_is_a_line_at_once() {
    make_db
    ydbctl run 'set ^w(0)="before"'
    start_watch
    ydbctl run 'set ^w(1)="x"'
    eventually grep -qF 'set ^w(1)="x"' seen
    ydbctl run 'tstart t' 'set ^w(9)="rolled back"' 'trollback t' 'incr ^n 2; zkill ^w(1)' \
        'merge ^m=^w; kill ^w; set ^v("")="a"_$C(10)_"#"' >/dev/null
    stop_watch
    assert_seen 'set ^w(1)="x"' 'set ^n=2' 'zkill ^w(1)' 'set ^m(0)="before"' 'kill ^w' \
        'set ^v("")="a"_$C(10)_"#"'
    assert_equal "$(echo db.*)" 'db.dat db.gld'
}

test_references_narrow_it_and_a_kill_above_them_shows() {
    make_db
    start_watch '^w(1:5,' ^z
    ydbctl run 'set ^w=0,^w(1)=1,^w(6)=6,^w(5,"k")=5,^y=1' 'kill ^w(6),^y' 'zkill ^w' 'kill ^w'
    stop_watch
    assert_seen 'set ^w(1)=1' 'set ^w(5,"k")=5' 'kill ^w'
}

test_its_output_keeps_a_copy_of_several_regions_in_step() {
    ydbctl -g db.gld gde 'change -region DEFAULT -null_subscripts=always' 'add -name b -region=B' \
        'add -region B -dynamic_segment=B -null_subscripts=always -nostdnullcoll' \
        'add -segment B -file_name=b.dat'
    make_db
    start_watch
    local job
    for job in 1 2 3; do
        seq 300 | sed "s/.*/incr ^a(\"\"); set ^b(\"\",&)=$job; kill ^b(\"\",1&); set ^a(&)=\$C(200,$job)/" |
            ydbctl run >/dev/null &
        jobs+=($!)
    done
    wait_for_jobs "${jobs[@]}"
    stop_watch
    ydbctl -g copy.gld create
    ydbctl -g copy.gld run <seen
    cmp <(ydbctl extract | tail -n +3) <(ydbctl -g copy.gld extract | tail -n +3)
}

test_a_load_is_shown_or_said_to_be_missed() {
    make_db
    start_watch
    ydbctl load - <<<'^a=1'
    eventually grep -qE '^(# missed|set \^a=1)' seen
}

test_a_reader_that_stalls_holds_no_writer_up_and_is_told_what_it_missed() {
    make_db
    mkfifo pipe
    ydbctl watch >pipe &
    watcher=$!
    exec 3<pipe
    read -r -u 3 _
    # Each of these is 1 MiB in the database, and four times that as a line.
    ydbctl load --into ^big - < <(printf '"%*s"' 1048576 '' | sed 's/ /\\u001f/g')
    printf 'merge ^copy(%d)=^big\n' {1..30} | ydbctl run
    cut -c 1-40 <&3 >seen &
    local reader=$!
    until grep -q '^set ^last' seen; do
        ydbctl run 'set ^last=1'
        printf 'set ^filler(%d)=1\n' {1..300} | ydbctl run
    done
    stop_watch
    wait "$reader"
    (($(grep -c '^set ^copy' seen) < 30))
    assert_status 0 ydbctl run "$(sed -n '/^set ^copy/,$p' seen | grep '^# missed')"
    assert_contains "$stderr" 'missed changes'
}

test_it_ends_when_its_reader_does_and_a_signal_ends_it_while_stalled() {
    make_db
    assert_equal "$(ydbctl watch | head -n 1)" '# watching'
    mkfifo pipe
    ydbctl watch >pipe &
    watcher=$!
    exec 3<pipe
    read -r -u 3 _
    ydbctl run < <(printf 'set ^a="%0300000d"\n' 0)
    stop_watch
    assert_fails 'No space left' bash -c 'ydbctl watch >/dev/full'
}

test_a_path_in_a_mount_is_watched() {
    make_db
    mount_db
    unset ydb_gbldir
    start_watch mnt/w
    mkdir mnt/w mnt/other
    echo no >mnt/other/1
    echo yes >mnt/w/1
    rm mnt/w/1
    stop_watch
    assert_equal "$(sed -n 2p seen)" 'set ^w(1)="yes"'
    assert_contains "$(tail -n 1 seen)" 'kill ^w(1)'
}

run_tests "$@"
