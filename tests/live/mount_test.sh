#!/bin/bash
# A real mount of a real GT.M database, beside M processes.
# shellcheck disable=SC2016 # M code has many a $
# shellcheck source=tests/live/common.sh
. "$(dirname "$0")/common.sh"

test_a_mount_is_read_only_unless_told_and_says_so() {
    make_site
    m 'set ^DIC(5,6,0)="CALIFORNIA^CA",^DIC(5,6)="two"_$char(10)_"lines"'
    mount_db -o rw mnt
    assert_file mnt/DIC/5/6/0 $'CALIFORNIA^CA\n'
    assert_file mnt/DIC/5/6/_value $'two\nlines'
    assert_contains "$(<"$(daemon_file mnt log)")" 'mount it with -o write'
    assert_fails 'Read-only file system' rm mnt/DIC/5/6/0
    assert_fails 'mount it with -o write' ydbctl tp mnt -- true
    unmount_db
    assert_sound
    assert_equal "$(ls site)" $'site.dat\nsite.gld'
}

test_changes_show_in_both_directions() {
    make_site
    m 'set ^A(1)="old",^A(2)="gone"'
    mount_db -o write mnt
    assert_equal "$(grep -r . mnt/A)" $'mnt/A/1:old\nmnt/A/2:gone'
    local before
    before=$(stat -c %y mnt/A/1)
    m 'set ^A(1)="new",^A(3,1)=3 kill ^A(2)'
    eventually prints $'mnt/A/1:new\nmnt/A/3/1:3' grep -rs . mnt/A
    [[ $(stat -c %y mnt/A/1) > $before ]]
    before=$(stat -c %y mnt/A/1)
    pause 0.3
    assert_equal "$(stat -c %y mnt/A/1)" "$before"

    echo typed >mnt/A/4
    mv mnt/A/3 mnt/A/five
    rm mnt/A/1
    echo 'set ^A(6)=6' >mnt/.ctl
    assert_equal "$(ls mnt/A)" $'4\n6\nfive'
    assert_equal "$(m 'zwrite ^A')" $'^A(4)="typed"\n^A(6)=6\n^A("five",1)=3'
    assert_fails 'exclusive' sh -c 'echo tstart t exclusive >mnt/.ctl || { cat mnt/.ctl >&2; false; }'
}

test_names_and_values_are_never_code() {
    make_site
    m 'set ^DIC(1)="kept"'
    mount_db -o write mnt
    local name='a")=1 kill ^DIC set x("'
    mkdir mnt/A
    echo '" kill ^DIC set x="' >"mnt/A/$name"
    flock "mnt/A/$name" true
    ydbctl tp mnt -- cp "A/$name" 'A/@"^DIC(1)"'
    assert_equal "$(m 'write $order(^A(""),-1),!,^A($order(^A(""))),!,^DIC(1)')" \
        "$name"$'\n" kill ^DIC set x="\nkept'
    rm "mnt/A/$name"
    assert_equal "$(m 'write ^DIC(1)')" kept
}

test_no_increment_is_lost_among_m_shells_and_c() {
    make_site
    m 'set ^seq("next")=0'
    mount_db -o write mnt
    local i
    for _ in 1 2; do
        m 'for i=1:1:50 tstart ():transactionid="BATCH" set ^seq("next")=^seq("next")+1 tcommit  hang .01' &
        for ((i = 0; i < 10; i++)); do
            ydbctl tp mnt -- sh -c 'n=$(cat seq/next); echo $((n + 1)) > seq/next'
        done &
    done
    "$build_root/tests/live/live_client" count 100
    wait_for_jobs
    assert_equal "$(m 'write ^seq("next")')" 320
}

test_tp_goes_on_past_the_fourth_try_until_its_time_limit() {
    make_site
    m 'set ^A(1)=0'
    mount_db -o write mnt
    local spoil='cat A/1 >A/2; [ $ydb_tretries -ge $0 ] || echo "incr ^A(1)" >"$1/.ctl"'
    ydbctl tp mnt -- sh -c "$spoil" 6 "$PWD/mnt"
    assert_file mnt/A/2 $'6\n'
    ydb_maxtptime=1 assert_fails 'met a conflict' ydbctl tp mnt -- sh -c "$spoil" 99999 "$PWD/mnt"
}

test_flock_and_lock_exclude_each_other() {
    make_site
    m 'set ^A(1,2)="old"'
    mount_db -o write mnt
    export -f m
    assert_equal "$(flock mnt/A/1/2 bash -c 'm "lock +^A(1):0 write \$test lock +^A(1,3):0 write \$test"')" 01
    assert_equal "$(m 'lock +^A(1):5 write $test')" 1

    m 'lock +^A(1) set ^held=1 for  hang .01 if $data(^go) set ^A(1,2)="newer" quit' &
    eventually test -e mnt/held
    assert_status 1 flock -n mnt/A/1/2 true
    flock mnt/A/1/2 sh -c 'stat -c %s mnt/A/1/2; cat mnt/A/1/2' >seen &
    # The wait holds up neither reads nor writes.
    assert_file mnt/A/1/2 $'old\n'
    echo 'set ^go=1' >mnt/.ctl
    wait_for_jobs
    assert_equal "$(<seen)" $'6\nnewer'
}

test_a_flock_gets_its_turn_among_m_processes_that_never_let_the_lock_rest() {
    make_site
    m 'set ^A(1)=0'
    mount_db -o write mnt
    for _ in 1 2 3; do
        m 'for  quit:$data(^stop)  lock +^A(1) set ^busy=1 hang .005 lock -^A(1)' &
    done
    eventually test -e mnt/busy
    flock -w 40 mnt/A/1 sh -c 'echo "set ^stop=1" >mnt/.ctl'
    wait_for_jobs
}

test_triggers_fire_and_may_refuse_and_the_journal_has_our_writes() {
    make_site
    quietly mupip set -journal=enable,on,before_images -region DEFAULT
    routine audit <<<'audit set ^Log($increment(^Log))=$ztvalue write "noise",! quit'
    cat >triggers <<'END'
+^A(:) -commands=set -xecute="do ^audit set:$ztvalue=""bad"" $ecode="",Ubad,"""
END
    quietly mupip trigger -triggerfile=triggers -noprompt
    mount_db -o write mnt
    mkdir mnt/A
    echo first >mnt/A/1
    ydbctl tp mnt -- sh -c 'echo second >A/2; echo third >A/3'
    assert_fails SETECODE ydbctl tp mnt -- sh -c 'echo undone >A/1; echo bad >A/4'
    assert_fails SETECODE ydbctl run 'set ^A(4)="bad"'
    eventually prints $'first\nsecond\nthird' cat mnt/Log/{1,2,3}
    assert_equal "$(cat mnt/Log/_value mnt/A/*)" $'3\nfirst\nsecond\nthird'
    unmount_db
    quietly mupip journal -extract=journal -forward site/site.mjl
    assert_contains "$(<journal)" '^A(1)="first"'
    assert_contains "$(<journal)" '^A(3)="third"'
}

test_a_sync_reaches_the_journal_of_a_region_that_only_a_trigger_wrote() {
    make_site "$(region LOG)" 'add -name Log -region=LOG' "$(region GONE)" 'add -name G -region=GONE'
    quietly mupip set -journal=enable,on,before_images -region LOG
    echo '+^A -commands=set -xecute="set ^Log=$ztvalue"' >triggers
    quietly mupip trigger -triggerfile=triggers -noprompt
    rm site/GONE.dat
    local syncs='write +$piece($view("GVSTAT","LOG"),"JFS:",2)' before
    mkfifo commands
    ydbctl run <commands >answers &
    exec {program}>commands
    echo 'incr ^A' >&"$program"
    eventually prints 1 cat answers
    before=$(m "$syncs")
    printf '%s\n' sync 'get ^Log' >&"$program"
    eventually prints $'1\n1' cat answers
    (($(m "$syncs") > before))
    exec {program}>&-
    wait_for_jobs
}

test_the_settings_of_the_sites_programs_change_nothing() {
    make_site
    m 'set ^A(1,"")=1,^A(2)=2'
    gtm_boolean=1 gtm_side_effects=1 gtm_noundef=1 gtm_lvnullsubs=2 gtm_etrap=halt gtm_zinterrupt=halt \
        gtm_zquit_anyway=1 gtm_stdxkill=1 ydb_app_ensures_isolation=^A mount_db -o write mnt
    local server
    server=$(servers)
    assert_lacks "$(tr '\0' ' ' <"/proc/$server/environ")" isolation
    quietly mupip intrpt "$server"
    ydbctl tp mnt -- sh -c 'cp -r A B && rm A/2'
    assert_equal "$(m 'zwrite ^A,^B')" $'^A(1,"")=1\n^B(1,"")=1\n^B(2)=2'
    assert_equal "$(servers)" "$server"
}

test_a_global_that_cannot_be_followed_is_listed_and_refused() {
    make_site
    m 'if $$set^%GBLDEF("^Text",1,0) set (^Text(10),^Text(9),^A(1),^Z(1))=1'
    mount_db mnt
    assert_equal "$(ls mnt)" $'A\nText\nZ'
    assert_fails 'not supported' ls mnt/Text
    assert_fails 'not supported' cat mnt/Text/9
    assert_contains "$(<mnt/.ctl)" '^Text has a collation of its own'
}

test_other_users_get_no_more_than_the_strictest_file_allows() {
    need_root
    make_site "$(region SECRET)" 'add -name S -region=SECRET'
    m 'set (^A(1),^S(1))=1'
    chmod a+rx "$test_box" "${test_box%/*}" "$scratch"
    chmod 666 site/site.dat
    chmod 644 site/SECRET.dat
    mount_db -o write,allow_other mnt
    local as_nobody=(setpriv --reuid=65534 --regid=65534 --clear-groups)
    assert_equal "$("${as_nobody[@]}" cat mnt/S/1)" 1
    assert_fails 'Permission denied' "${as_nobody[@]}" rm -f mnt/S/1
    assert_fails '' "${as_nobody[@]}" sh -c 'echo "kill ^S" >mnt/.ctl'
    chmod 600 site/SECRET.dat
    # shellcheck disable=SC2317 # eventually calls it
    is_kept_out() { ! "${as_nobody[@]}" cat mnt/S/1 &>/dev/null; }
    eventually is_kept_out
    assert_equal "$(m 'write ^S(1)')" 1
}

run_tests "$@"
