#!/bin/bash
# tstart, tcommit and trollback, from a shell.
# shellcheck disable=SC2016 # the quoted scripts are for another shell
# shellcheck source=tests/mount/common.sh
. "$(dirname "$0")/common.sh"

# ctl LINE: as a user would.
ctl() {
    script 'printf "%s\n" "$1" >mnt/.ctl' "$1"
}

assert_gone() {
    assert_absent "mnt/.tx/$1"
    assert_listing mnt/.tx ''
}

test_nobody_sees_a_view_until_it_commits() {
    mount_with 'set ^Capital("Belgium")="Bruxelles"; set ^Capital("France")="Paris"'
    ctl 'tstart fix'
    script 'sed -i s/Bruxelles/Brussels/ mnt/.tx/fix/Capital/*'
    assert_listing mnt/.tx fix
    assert_file mnt/.tx/fix/Capital/Belgium Brussels
    assert_file mnt/Capital/Belgium Bruxelles
    assert_equal "$(ydbctl run --raw 'get ^Capital("Belgium")')" Bruxelles
    ctl 'tcommit fix'
    assert_equal "$(stat -c %s mnt/Capital/Belgium)" 8
    assert_stored '^Capital("Belgium")="Brussels"' '^Capital("France")="Paris"'
    assert_gone fix
}

test_a_rollback_leaves_nothing() {
    mount_with 'set ^a(1)=1'
    script 'echo tstart t >mnt/.ctl
        rm -r mnt/.tx/t/a; mkdir -p mnt/.tx/t/b/empty; echo 2 >mnt/.tx/t/b/2
        echo trollback t >mnt/.ctl'
    assert_gone t
    assert_listing mnt a
    assert_stored '^a(1)="1"'
}

test_later_lines_on_the_descriptor_belong_to_the_transaction() {
    mount_with 'set ^n=1'
    assert_equal "$(script 'exec 3<>mnt/.ctl
        echo tstart t >&3; echo "incr ^n" >&3; read -r inside <&3
        echo "$inside $(cat mnt/.tx/t/n/_value) $(cat mnt/n/_value)"
        echo tcommit t >&3; echo "incr ^n 10" >&3')" '2 2 1'
    assert_stored '^n="12"'
}

test_lines_for_a_transaction_that_another_ended_do_not_reach_the_database() {
    mount_with 'set ^a=1'
    assert_fails '' script 'exec 3>mnt/.ctl
        echo tstart t >&3; echo trollback t >mnt/.ctl; echo "kill ^a" >&3'
    assert_stored '^a="1"'
}

test_lines_after_a_refused_tstart_do_not_reach_the_database() {
    mount_with 'set ^a=1'
    ctl 'tstart taken'
    for line in 'tstart taken' 'tstart t exclusiv' tstart; do
        assert_fails '' "$shell" -c '{ echo "$1"; echo "kill ^a"; } >mnt/.ctl' script "$line"
    done
    assert_stored '^a="1"'
}

test_a_view_has_a_control_file_of_its_own() {
    mount_with 'set ^a(1)=1'
    script 'echo tstart t >mnt/.ctl; cd mnt/.tx/t; [ -f a/1 ]; echo "kill ^a; set ^b=2" >.ctl
        [ ! -e a/1 ]'
    assert_listing mnt/.tx/t b
    assert_stored '^a(1)="1"'
    ctl 'tcommit t'
    assert_stored '^b="2"'
}

test_views_that_change_different_files_of_one_directory_both_commit() {
    mount_with 'set ^a(1)=1; set ^a(2)=2; set ^a(5)=5; set ^a(6)=6'
    script 'echo tstart x >mnt/.ctl; echo tstart y >mnt/.ctl
        cd mnt/.tx/x/a; echo "x$(cat 1)" >1; echo x >3; rm 5
        cd ../../y/a;   echo "y$(cat 2)" >2; echo y >4; rm 6
        cd "$1"; echo tcommit x >mnt/.ctl; echo tcommit y >mnt/.ctl' "$scratch"
    assert_stored '^a(1)="x1"' '^a(2)="y2"' '^a(3)="x"' '^a(4)="y"'
}

test_a_view_that_listed_a_directory_conflicts_with_a_new_entry() {
    mount_with 'set ^a(1)=1'
    script 'echo tstart t >mnt/.ctl; ls mnt/.tx/t/a | wc -l >mnt/.tx/t/count@@/_value
        echo 2 >mnt/a/2'
    assert_fails '' ctl 'tcommit t'
    assert_gone t
    assert_stored '^a(1)="1"' '^a(2)="2"'
}

test_a_view_conflicts_when_what_it_read_has_changed() {
    mount_with 'set ^a(1)=1'
    for look in 'cat a/1' '[ -s a/1 ]' '[ ! -e a/2 ]' 'echo more >>a/1' 'mv a/1 a/3'; do
        outside 'kill ^a; set ^a(1)=1'
        script 'echo tstart t >mnt/.ctl; cd mnt/.tx/t; eval "$1"; echo x >b@@/1' "$look" >/dev/null
        outside 'set ^a(1)=""; set ^a(2)=2'
        assert_refused ECANCELED 'tcommit t'
        assert_gone t
        assert_stored '^a(1)=""' '^a(2)="2"'
    done
}

test_write_skew_is_a_conflict() {
    mount_with 'set ^oncall("ann")=1; set ^oncall("bob")=1'
    script 'echo tstart x >mnt/.ctl; echo tstart y >mnt/.ctl
        grep -q 1 mnt/.tx/x/oncall/bob; echo 0 >mnt/.tx/x/oncall/ann
        grep -q 1 mnt/.tx/y/oncall/ann; echo 0 >mnt/.tx/y/oncall/bob
        echo tcommit x >mnt/.ctl'
    assert_refused ECANCELED 'tcommit y'
    assert_stored '^oncall("ann")="0"' '^oncall("bob")="1"'
}

test_a_view_never_shows_a_mixture_of_two_states() {
    mount_with 'set ^acct(1)=100; set ^acct(2)=100'
    ctl 'tstart t'
    assert_file mnt/.tx/t/acct/1 100
    outside 'incr ^acct(1) -10; incr ^acct(2) 10' >/dev/null
    capture script 'cat mnt/.tx/t/acct/2'
    [[ $stdout == 100 || $stderr == *canceled* ]] || fail "read $stdout: $stderr"
}

test_a_transaction_with_a_failed_command_or_write_cannot_commit() {
    make_two_regions
    mount_db
    for mistake in 'echo sett >.ctl' 'echo "expect ^a=2" >.ctl' "echo $(repeat 101 x) >Far@@/1" \
        'echo x >plain' "echo x >Far@@/$(repeat 64 k)" 'printf "kill ^a" >.ctl; false'; do
        script 'echo tstart t >mnt/.ctl; echo 1 >mnt/.tx/t/a@@/1'
        assert_fails '' script 'cd mnt/.tx/t; '"$mistake"
        assert_refused ECANCELED 'tcommit t'
        assert_gone t
    done
    assert_stored
}

test_a_script_that_ignores_a_failed_line_commits_nothing() {
    mount_with
    assert_fails '' "$shell" -c \
        '{ echo tstart t; echo "set ^a=1"; echo "sett ^b=1"; echo "set ^c=1"; echo tcommit t; } >mnt/.ctl'
    assert_gone t
    assert_stored
}

test_bad_transaction_commands_are_refused() {
    mount_with
    ctl 'tstart t'
    echo 1 >mnt/.tx/t/a@@/1
    for line in tstart 'tstart t' 'tstart a/b' 'tstart ..' 'tstart u v' 'tcommit u' 'trollback u'; do
        assert_fails '' ctl "$line"
    done
    assert_fails '' mkdir mnt/.tx/u
    assert_listing mnt/.tx t
    ctl 'tcommit t'
    assert_stored '^a(1)="1"'
}

test_a_killed_script_commits_nothing() {
    mount_with
    assert_status 137 script 'exec 3>mnt/.ctl
        echo tstart t >&3; echo "set ^a=1" >&3; echo 1 >mnt/.tx/t/b@@/1; kill -KILL $$'
    assert_listing mnt ''
    unmount_db
    assert_stored
}

test_unmount_and_a_killed_daemon_leave_nothing() {
    mount_with 'set ^a=1'
    for ending in unmount_db kill_daemon; do
        script 'echo tstart t exclusive >mnt/.ctl; echo 2 >mnt/.tx/t/a/_value'
        "$ending"
        assert_stored '^a="1"'
        timeout 10 ydbctl run 'set ^a=1'
        mount_db
        assert_gone t
    done
}

test_an_exclusive_transaction_holds_off_writers_but_not_readers() {
    mount_with 'set ^a(1)=1; set ^a(2)=2'
    script 'echo tstart t exclusive >mnt/.ctl; echo 10 >mnt/.tx/t/a/1'
    script 'echo "incr ^a(1)" >mnt/.ctl' &
    script 'echo 3 >mnt/a/3' &
    outside 'incr ^a(1)' >/dev/null &
    assert_waiting $!
    assert_file mnt/a/1 1
    assert_contains "$(cat mnt/.ctl)" exclusive
    assert_stored '^a(1)="1"' '^a(2)="2"'
    ctl 'tcommit t'
    wait_for_jobs
    assert_stored '^a(1)="12"' '^a(2)="2"' '^a(3)="3"'
}

test_a_hung_exclusive_transaction_frees_the_writers_at_its_limit() {
    make_db
    outside 'set ^a(1)=1'
    ydb_maxtptime=1 mount_db
    script 'echo tstart t exclusive >mnt/.ctl; echo 10 >mnt/.tx/t/a/1'
    script 'echo 2 >mnt/a/2' &
    outside 'set ^a(3)=3' &
    assert_waiting $!
    assert_file mnt/a/1 1
    patience=5 eventually has_ended $!
    wait_for_jobs
    assert_errno ETIMEDOUT put mnt/.tx/t/a/1 11
    assert_refused ETIMEDOUT 'tcommit t'
    assert_gone t
    assert_stored '^a(1)="1"' '^a(2)="2"' '^a(3)="3"'
}

run_tests "$@"
