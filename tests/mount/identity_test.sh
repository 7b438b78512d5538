#!/bin/bash
# What tells one file from another: its inode number, its ctime and its handle.
# shellcheck disable=SC2016 # the quoted scripts are for another shell
# shellcheck source=tests/mount/common.sh
. "$(dirname "$0")/common.sh"

serial() {
    stat -c %i "$1"
}

test_a_file_can_be_rewritten_from_its_removed_self() {
    mount_with
    printf 'a\nb\na\n' >mnt/a@@/f
    script 'cd mnt/a; { rm f; grep a >f; } <f'
    assert_file mnt/a/f $'a\na\n'
}

shows_what_is_stored() {
    [[ $(cat mnt/a/1) == "$(ydbctl run --raw 'get ^a(1)')" ]]
}

test_a_new_file_differs_from_an_old_one_that_is_open() {
    mount_with
    mount_db second
    for change in 'rm mnt/a/1; echo new >mnt/a/1' 'mv mnt/a/1 mnt/a/2; : >mnt/a/1' \
        'echo new >'{mnt,second}/a/1 'echo new >mnt/a/3; mv mnt/a/3 mnt/a/1' \
        'mv mnt/a mnt/b; mkdir mnt/a; echo new >mnt/a/1; rm -r mnt/b'; do
        echo 'set ^a(1)="old"' >mnt/.ctl
        call open 3 mnt/a/1 rdonly
        call serial 3
        old=$result
        script "$change"
        eventually shows_what_is_stored
        [[ $(serial mnt/a/1) != "$old" ]] || fail "the same number after: $change"
        assert_call "$old" serial 3
        call close 3
    done
}

test_replacements_that_nobody_reads_leave_the_number() {
    mount_with 'set ^a(1)="old"'
    number=$(stat -c %i mnt/a/1)
    call open 3 mnt/a/1 wronly,trunc
    call write 3 one
    by=other call open 3 mnt/a/1 wronly,trunc
    by=other assert_call "$number" serial 3
}

test_an_append_or_a_touch_leaves_the_number() {
    mount_with 'set ^a(1)="old"'
    mount_db second
    call open 3 mnt/a/1 rdonly
    old=$(serial mnt/a/1)
    for change in {'echo more >>','touch '}{mnt,second}/a/1; do
        script "$change"
        eventually shows_what_is_stored
        assert_equal "$(serial mnt/a/1)" "$old"
    done
}

test_mv_keeps_the_number_of_an_open_file_and_gives_it_to_no_other() {
    mount_with 'set ^a(1,1)="old"'
    old=$(serial mnt/a/1/1)
    call open 3 mnt/a/1/1 rdonly
    mv mnt/a/1/1 mnt/a/1/2
    mv mnt/a/1 mnt/a/2
    assert_equal "$(serial mnt/a/2/2)" "$old"
    assert_call "$old" serial 3
    call close 3
    echo new >mnt/a/1@@/1
    cp mnt/a/1/1 mnt/a/2/2
    assert_file mnt/a/2/2 $'new\n'
}

test_tail_follows_a_name_through_rotations() {
    mount_with
    mount_db second
    echo 0 >mnt/log@@/1
    tail -F -s 0.01 --max-unchanged-stats=1 mnt/log/1 >seen 2>/dev/null &
    disown $!
    line=0
    for change in 'mv mnt/log/1 mnt/log/2; echo $1 >mnt/log/1' 'echo $1 >'{,'>'}{mnt,second}/log/1; do
        eventually grep -qx "$line" seen
        script "$change" $((++line))
    done
    eventually prints "$(seq 0 "$line")" cat seen
}

test_git_and_tar_notice_two_files_that_are_swapped() {
    need_program git tar
    mount_with 'set ^s(1)="ACTIVE"; set ^s(2)="CLOSED"'
    touch -d @1000 mnt/s/*
    export GIT_DIR=$scratch/git GIT_WORK_TREE=$scratch/mnt/s
    git init -q
    git add -A
    tar -g snapshot -cf /dev/null mnt/s
    # Git compares whole seconds.
    sleep 1.1
    mv mnt/s/1 mnt/s/3
    mv mnt/s/2 mnt/s/1
    mv mnt/s/3 mnt/s/2
    unmount_db
    mount_db
    assert_equal "$(git diff --name-only)" $'1\n2'
    assert_equal "$(tar -g snapshot -cf - mnt/s | tar -t)" $'mnt/s/\nmnt/s/1\nmnt/s/2'
}

test_ctime_moves_with_every_change_and_shows_at_once() {
    mount_with 'set ^a(1,1)=1'
    for change in 'touch -d @1000 1/1' 'mv 1/1 1/2; mv 1/2 1/1' 'mv 1 2; mv 2 1' 'echo 2 >1/1' \
        'echo 3 >>1/1' 'echo "set ^a(1,1)=4" >../.ctl'; do
        # M keeps no times, so all that can tell of a directory's move is a value that differs.
        [[ $engine != live || $change != 'mv 1 2'* ]] || continue
        before=$(stat -c %.9Z mnt/a/1/1)
        script "cd mnt/a; $change"
        after=$(stat -c %.9Z mnt/a/1/1)
        [[ $after > $before ]] || fail "the ctime went from $before to $after with: $change"
        assert_equal "$(stat -c %.9Z mnt/a@@/1/1)" "$after"
    done
}

test_the_handle_of_a_removed_file_opens_no_other() {
    need_root
    mount_with 'set ^a(0)=0'
    call open 3 mnt rdonly
    for round in {1..20}; do
        printf first >mnt/a/1
        call save_handle mnt/a/1
        assert_call first read_by_handle 3
        rm mnt/a/1
        for other in 1 2 3; do printf other >"mnt/a/$round.$other"; done
        assert_call ESTALE read_by_handle 3
    done
}

run_tests "$@"
