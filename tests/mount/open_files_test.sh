#!/bin/bash
# When an open file commits, and what it does while its node changes.
# shellcheck source=tests/mount/common.sh
. "$(dirname "$0")/common.sh"

# Returns once the daemon has dealt with the release that a close sends in the background.
settle() {
    sleep 0.05
    stat -f mnt >/dev/null
}

test_writes_commit_whole_at_fsync_and_at_each_close() {
    mount_with 'set ^a(1)="old"'
    call open 3 mnt/a/1 wronly,trunc
    call write 3 one
    call write 3 two
    assert_stored '^a(1)="old"'
    call fsync 3
    assert_stored '^a(1)="onetwo"'
    call write 3 three
    call flush 3
    assert_stored '^a(1)="onetwothree"'
    call write 3 four
    call close 3
    assert_stored '^a(1)="onetwothreefour"'
}

test_the_exit_of_a_child_commits() {
    mount_with 'set ^a(1)="old"'
    {
        /bin/echo first
        assert_stored '^a(1)="first"'
    } >mnt/a/1
}

test_a_flush_alone_does_not_commit_a_truncation() {
    mount_with 'set ^a(1)="old"'
    call open 3 mnt/a/1 wronly,trunc
    call flush 3
    assert_stored '^a(1)="old"'
    assert_equal "$(stat -c %s mnt/a/1)" 0
    assert_file mnt/a/1 ''
    settle
    assert_stored '^a(1)="old"'
    call close 3
    eventually prints '^a(1)=""' stored
}

test_no_other_process_sees_the_empty_moment() {
    mount_with 'set ^a(1)="x"'
    for writer in bash dash; do
        "$writer" -ec 'until [ -e stop ]; do echo x >mnt/a/1; done' &
    done
    for _ in {1..5}; do
        assert_equal "$(repeat 5000 $'get ^a(1)\n' | ydbctl run --raw | sort -u)" x
    done
    touch stop
    wait_for_jobs
}

test_a_creation_shows_here_at_once_and_commits_at_release() {
    mount_with 'set ^a(1)=1'
    call open 3 mnt/a/2 wronly,creat
    call flush 3
    assert_listing mnt/a '1 2'
    assert_file mnt/a/2 ''
    assert_file mnt/a/2@@/_value ''
    assert_stored '^a(1)="1"'
    call close 3
    eventually prints $'^a(1)="1"\n^a(2)=""' stored
}

test_a_directory_with_a_file_being_created_is_not_empty() {
    mount_with
    mkdir mnt/a
    call open 3 mnt/a/1 wronly,creat
    assert_errno ENOTEMPTY rmdir mnt/a
}

test_a_truncation_or_creation_yields_to_a_change_meanwhile() {
    mount_with 'set ^a(1)="old"; set ^a(3)="old"'
    call open 3 mnt/a/1 wronly,trunc
    call open 4 mnt/a/2 wronly,creat
    call open 5 mnt/a/3 wronly,trunc
    outside 'set ^a(1)="theirs"; set ^a(2)="theirs"; kill ^a(3)'
    for fd in 3 4 5; do call close "$fd"; done
    settle
    assert_stored '^a(1)="theirs"' '^a(2)="theirs"'
    assert_file mnt/a/1 theirs
    eventually test ! -e mnt/a/3
}

test_a_command_right_after_a_bare_creation_sees_it() {
    mount_with 'set ^a(0)=0'
    for round in {1..200}; do
        : >"mnt/a/$round"
        echo "expect ^a($round)=\"\"; kill ^a($round)" >mnt/.ctl
    done
    settle
    assert_stored '^a(0)="0"'
}

test_an_exclusive_creation_has_one_winner_across_mounts() {
    mount_with 'set ^a(0)=0'
    mount_db second
    assert_absent mnt/a/1
    echo theirs >second/a/1
    assert_call EEXIST open 3 mnt/a/1 wronly,creat,excl
    call open 3 mnt/a/2 wronly,creat,excl
    assert_call EEXIST open 4 mnt/a/2 wronly,creat,excl
    assert_call EEXIST open 4 mnt/a@@/2 wronly,creat,excl
}

test_a_writer_reads_its_own_writes() {
    mount_with 'set ^a(1)="abcdef"'
    call open 3 mnt/a/1 rdwr
    call pwrite 3 4 XYZ
    assert_call abcdXYZ pread 3 0 100
    assert_call 7 size 3
    call ftruncate 3 2
    assert_call ab pread 3 0 100
    call close 3
    assert_stored '^a(1)="ab"'
}

test_a_removed_file_stays_readable() {
    mount_with 'set ^a(1)="still here"; set ^a(2)="me too"; set ^a(3)=3'
    call open 3 mnt/a/1 rdonly
    call open 4 mnt/a/2 rdonly
    rm mnt/a/1
    outside 'kill ^a(2)'
    eventually test ! -e mnt/a/2
    assert_listing mnt/a 3
    echo 'a new file' >mnt/a/1
    assert_call 10 size 3
    assert_call 'still here' read 3 100
    assert_call 'me too' read 4 100
}

test_a_removed_file_keeps_its_contents_for_a_writer() {
    mount_with 'set ^a(3)="old"; set ^a(4)="old"; set ^a(5)="old"'
    call open 3 mnt/a/3 rdwr
    call open 4 mnt/a/4 rdwr,append
    call open 5 mnt/a@@/5 rdwr
    rm mnt/a/*
    for fd in 3 4 5; do
        assert_call old pread "$fd" 0 100
        call pwrite "$fd" 3 er
        assert_call older pread "$fd" 0 100
    done
}

test_a_write_to_a_removed_file_does_not_bring_it_back() {
    mount_with 'set ^a(1)="old"'
    call open 3 mnt/a/1 rdwr
    call open 4 mnt/a/2 rdwr,creat
    rm mnt/a/1 mnt/a/2
    for fd in 3 4; do
        call write "$fd" ghost
        assert_call ghost pread "$fd" 0 100
        call fsync "$fd"
        call close "$fd"
    done
    settle
    assert_stored
}

test_an_open_file_follows_its_rename() {
    mount_with 'set ^a(1,1)="old"'
    call open 3 mnt/a/1/1 wronly,trunc
    call open 4 mnt/a/1/new wronly,creat
    call write 3 before
    mv mnt/a/1/1 mnt/a/1/2
    mv mnt/a/1/new mnt/a/1/newer
    mv mnt/a mnt/b
    call write 3 ' after'
    call close 3
    call close 4
    eventually prints $'^b(1,2)="before after"\n^b(1,"newer")=""' stored
}

test_a_file_replaced_by_a_rename_keeps_its_old_contents() {
    mount_with 'set ^a(1)="old"; set ^a(2)="newer"'
    call open 3 mnt/a/1 rdwr
    mv mnt/a/2 mnt/a/1
    assert_call old read 3 100
    call write 3 ghost
    call close 3
    assert_stored '^a(1)="newer"'
}

test_a_write_keeps_the_children_that_its_node_gained() {
    mount_with 'set ^a(1)="old"'
    call open 3 mnt/a/1 wronly,trunc
    outside 'set ^a(1,1)="child"'
    eventually test -d mnt/a/1
    call write 3 new
    call close 3
    assert_stored '^a(1)="new"' '^a(1,1)="child"'
}

test_an_old_reader_does_not_spoil_what_a_new_one_sees() {
    mount_with 'set ^a(1)="old"'
    call open 3 mnt/a/1 rdonly
    outside 'set ^a(1)="newer"'
    call open 4 mnt/a/1 rdonly
    call read 3 100
    [[ $result == old || $result == newer ]] || fail "read $result"
    assert_call newer read 4 100
    assert_file mnt/a/1 newer
}

test_an_idle_writer_does_not_hide_or_undo_an_outside_change() {
    mount_with 'set ^a(1)="old"'
    call open 3 mnt/a/1 rdwr
    call write 3 mine
    call flush 3
    outside 'set ^a(1)="theirs"'
    assert_file mnt/a/1 theirs
    call close 3
    settle
    assert_stored '^a(1)="theirs"'
}

test_a_reader_that_stays_open_sees_appends_through_the_mount() {
    mount_with 'set ^a(1)="one"'
    call open 3 mnt/a/1 rdonly
    assert_call one read 3 100
    printf two >>mnt/a/1
    assert_call two read 3 100
}

test_a_mapping_reads_and_writes_the_value() {
    mount_with 'set ^a(1)="abcdef"'
    call open 3 mnt/a/1 rdonly
    assert_call abcdef map 3
    call open 4 mnt/a/1 rdwr
    assert_call XYcdef map 4 XY
    call close 4
    assert_stored '^a(1)="XYcdef"'
}

test_direct_and_synchronous_writes_work() {
    mount_with 'set ^a(1)="old"'
    call open 3 mnt/a/1 wronly,trunc,dsync
    call write 3 synced
    assert_stored '^a(1)="synced"'
    call open 4 mnt/a/2 rdwr,creat,direct
    call write 4 direct
    assert_call direct pread 4 0 100
    call close 4
    assert_file mnt/a/2 direct
}

test_a_slow_writer_does_not_hide_what_others_commit() {
    mount_with 'set ^a(1)="old"'
    call open 3 mnt/a/1 wronly,trunc
    call write 3 unfinished
    printf shell >mnt/a/1
    assert_file mnt/a/1 shell
    echo 'set ^a(1)="command"' >mnt/.ctl
    assert_file mnt/a/1 command
    outside 'set ^a(1)="program"'
    assert_file mnt/a/1 program
    call close 3
    assert_file mnt/a/1 unfinished
}

test_a_close_does_not_commit_half_of_what_another_process_writes() {
    mount_with 'set ^a(1)="old"'
    call open 3 mnt/a/1 wronly,trunc
    call write 3 half
    touch mnt/a/1
    : >>mnt/a/1
    settle
    assert_stored '^a(1)="old"'
}

test_a_time_set_right_after_a_bare_creation_is_kept() {
    mount_with 'set ^a(0)=0'
    touch -d @1000 mnt/a/0
    for round in {1..300}; do
        call create_dated "mnt/a/$round" 1000
    done
    unmount_db
    mount_db
    assert_equal "$(stat -c %Y mnt/a/* | uniq -c)" '    301 1000'
}

test_a_bare_creation_just_before_an_unmount_is_kept() {
    mount_with 'set ^a(0)=0'
    for fd in {3..22}; do call open "$fd" "mnt/a/$fd" wronly,creat; done
    echo 'tstart t exclusive' >mnt/.ctl
    for fd in {3..22}; do call close "$fd"; done
    unmount_db
    assert_equal "$(stored | wc -l)" 21
}

test_tail_follows_appends_from_anywhere() {
    mount_with
    echo one >mnt/log@@/1
    mount_db second
    tail -f -s 0.01 mnt/log/1 >seen &
    disown $!
    eventually grep -q one seen
    echo two >>second/log/1
    eventually grep -q two seen
    echo three >>mnt/log/1
    echo four >>mnt/log/1@@/_value
    eventually prints $'one\ntwo\nthree\nfour' cat seen
}

test_fcntl_turns_appending_off_and_on() {
    mount_with 'set ^a(1)="abc"'
    call open 3 mnt/a/1 wronly,append
    call setfl 3 none
    call pwrite 3 0 X
    call setfl 3 append
    call write 3 d
    call close 3
    assert_stored '^a(1)="Xbcd"'
}

run_tests "$@"
