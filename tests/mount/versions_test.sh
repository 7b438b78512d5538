#!/bin/bash
# Each descriptor has one version of its file: the rules V1 to V6 of fs/tree/version.h.
# shellcheck disable=SC2016 # the quoted scripts are for another shell
# shellcheck source=tests/mount/common.sh
. "$(dirname "$0")/common.sh"

test_writes_apply_to_the_bytes_that_were_read() {
    mount_with
    mount_db second
    for change in 'ydbctl run "set ^a(1)=\"$1\""' 'printf %s "$1" >'{mnt,second}/a/1; do
        outside 'set ^a(1)="bal=100;own=ann"'
        call open 3 mnt/a/1 rdwr
        assert_call 'bal=100;own=ann' read 3 100
        script "$change" 'own=bob;bal=900'
        assert_shown mnt/a/1 'own=bob;bal=900'
        call pwrite 3 4 090
        assert_call 'bal=090;own=ann' pread 3 0 100
        call close 3
        assert_stored '^a(1)="bal=090;own=ann"'
    done
}

test_a_value_that_only_begins_alike_is_not_mixed_into_an_edit() {
    mount_with 'set ^a(1)=1'
    call open 3 mnt/a/1 rdwr
    assert_call 1 read 3 100
    by=reader call open 3 mnt/a/1 rdonly
    by=reader assert_call 1 read 3 100
    outside 'set ^a(1)=100'
    assert_shown mnt/a/1 100
    by=reader call read 3 100
    assert_call 1 size 3
    call pwrite 3 0 2
    call close 3
    assert_stored '^a(1)="2"'
}

test_a_writer_that_cannot_read_edits_the_latest_value() {
    mount_with 'set ^a(1)="old"'
    call open 3 mnt/a/1 wronly
    outside 'set ^a(1)="theirs"'
    call pwrite 3 0 T
    call close 3
    assert_stored '^a(1)="Theirs"'
}

test_a_truncation_begins_from_the_latest_value() {
    mount_with 'set ^a(1)="old"'
    call open 3 mnt/a/1 wronly
    outside 'set ^a(1)="theirs"'
    call ftruncate 3 0
    call close 3
    eventually prints '^a(1)=""' stored
}

test_descriptors_that_edit_in_place_share_the_file() {
    mount_with 'set ^a(1)="abcdef"'
    call open 3 mnt/a/1 rdwr
    by=other call open 3 mnt/a/1@@/_value rdwr
    by=reader call open 3 mnt/a/1 rdonly
    by=reader assert_call abcdef pread 3 0 100
    call pwrite 3 0 X
    by=other call pwrite 3 6 Y
    printf Z | dd of=mnt/a/1 bs=1 seek=3 conv=notrunc status=none
    for name in main other reader; do by=$name assert_call XbcZefY pread 3 0 100; done
}

readers_see_whole_values() {
    values=(a "$(repeat 20 b)" "$(repeat 300 c)" "$(repeat 900 d)")
    echo a >mnt/w@@/f
    for value in "${values[@]}"; do
        dash -ec 'until [ -e stop ]; do echo "$1" >mnt/w/f; done' script "$value" &
    done
    client read-whole mnt/w/f >seen
    touch stop
    wait_for_jobs
    assert_equal "$(printf '%s\n' "${values[@]}" | sort -u - seen | cat -v)" \
        "$(printf '%s\n' "${values[@]}")"
    (($(sort -u seen | wc -l) > 1))
}

test_readers_beside_four_writers_see_whole_values() {
    mount_with
    readers_see_whole_values
}

test_readers_see_whole_values_when_callers_have_no_pid() {
    make_db
    mount_apart
    readers_see_whole_values
}

an_append_is_apart_from_a_replacement() {
    call open 3 mnt/a/1 wronly,trunc
    call write 3 half
    printf +added >>mnt/a/1
    assert_stored '^a(1)="old+added"'
    call write 3 ' and the rest'
    call close 3
    assert_stored '^a(1)="half and the rest+added"'
}

test_an_append_neither_commits_a_replacement_nor_is_lost_to_it() {
    mount_with 'set ^a(1)="old"'
    an_append_is_apart_from_a_replacement
}

test_an_append_is_not_lost_to_an_edit_in_place() {
    mount_with 'set ^a(1)="old"'
    call open 3 mnt/a/1 rdwr
    printf +1 >>mnt/a/1
    call pwrite 3 0 O
    printf +2 >>mnt/a/1
    assert_stored '^a(1)="old+1+2"'
    call close 3
    assert_stored '^a(1)="Old+1+2"'
}

test_nor_to_an_edit_whose_lock_moved_it_to_a_shorter_value() {
    mount_with 'set ^a(1)="longer"'
    call open 3 mnt/a/1 rdwr
    outside 'set ^a(1)="old"'
    call flock 3 alone
    printf +1 >>mnt/a/1
    printf +2 >>mnt/a/1
    call pwrite 3 0 O
    call close 3
    assert_stored '^a(1)="Old+1+2"'
}

test_an_open_append_that_was_read_is_not_stored_twice() {
    mount_with
    # The value that each command leaves, and the command.
    for change in 'old+1:x=$(cat $1); printf $x >$1' 'Old+1:printf O 1<>$1' ':cat $1; : >$1' \
        'ol:cat $1; truncate -s 2 $1'; do
        printf old >mnt/a@@/1
        call open 3 mnt/a/1 wronly,append
        call write 3 +1
        script "${change#*:}" mnt/a/1 >/dev/null
        call write 3 +2
        call close 3
        assert_stored "^a(1)=\"${change%%:*}+2\""
    done
}

test_an_edit_that_has_read_part_of_an_append_keeps_the_rest() {
    mount_with 'set ^a(1)="old"'
    call open 3 mnt/a/1 wronly,append
    call write 3 +1
    by=editor call open 3 mnt/a/1 rdwr
    call write 3 +2
    by=editor call pwrite 3 0 O
    by=editor assert_call Old+1+2 pread 3 0 100
    call close 3
    by=editor call close 3
    assert_stored '^a(1)="Old+1+2"'
}

test_a_descriptor_that_appends_and_reads_keeps_its_bytes_until_it_appends() {
    mount_with 'set ^a(1)="old"'
    call open 3 mnt/a/1 rdwr,append
    outside 'set ^a(1)="another"'
    assert_shown mnt/a/1 another
    printf +1 >>mnt/a/1
    assert_call old pread 3 0 100
    call write 3 +2
    outside 'set ^a(1)="x"'
    assert_shown mnt/a/1 x+2
    assert_call another+1+2 pread 3 0 100
    call fsync 3
    assert_stored '^a(1)="x+2"'
    assert_call another+1+2 pread 3 0 100
    call write 3 +3
    assert_call x+2+3 pread 3 0 100
}

test_appenders_that_stay_open_are_shown_and_stored_in_order() {
    mount_with 'set ^a(1)="old"'
    call open 3 mnt/a/1 rdwr,append
    by=other call open 3 mnt/a/1 rdwr,append
    by=third call open 3 mnt/a/1 wronly,append
    for name in main other third main; do by=$name call write 3 "+$name"; done
    assert_file mnt/a/1 old+main+other+third+main
    for name in main other third; do by=$name call close 3; done
    assert_stored '^a(1)="old+main+other+third+main"'
}

has_half() {
    [[ $(stored) == *half* ]]
}

a_child_commits_nothing() {
    for flags in wronly,trunc rdwr,trunc wronly,append; do
        outside 'set ^a(1)="old"'
        call open 3 mnt/a/1 "$flags"
        call write 3 half
        call run_child
        assert_stored '^a(1)="old"'
        call close 3
        eventually has_half
    done
}

test_a_close_by_a_process_that_wrote_nothing_commits_nothing() {
    mount_with
    a_child_commits_nothing
}

test_a_close_by_another_thread_of_the_writer_commits() {
    mount_with
    for flags in wronly rdwr; do
        call open 3 mnt/a@@/1 "$flags,creat,trunc"
        call write 3 "$flags"
        call dup 3
        call close_in_thread 3
        assert_stored "^a(1)=\"$flags\""
        call close 4
    done
}

overlapping_replacements_do_not_mix() {
    for flags in wronly,trunc rdwr,trunc; do
        call open 3 mnt/a/1 "$flags"
        by=other call open 3 mnt/a/1 "$flags"
        call write 3 AAAAAAAA
        call close 3
        by=other assert_call 0 size 3
        by=other call write 3 BB
        by=other call close 3
        eventually prints '^a(1)="BB"' stored
    done
}

test_two_replacements_never_mix() {
    mount_with 'set ^a(1)="old"'
    overlapping_replacements_do_not_mix
    call open 3 mnt/a/1 wronly,trunc
    call open 4 mnt/a/1 wronly,trunc
    call write 3 AAAAAAAA
    call write 4 BB
    call close 3
    call close 4
    assert_stored '^a(1)="BB"'
}

test_writers_are_told_apart_when_callers_have_no_pid() {
    make_db
    outside 'set ^a(1)="old"'
    mount_apart
    an_append_is_apart_from_a_replacement
    overlapping_replacements_do_not_mix
    a_child_commits_nothing
    script '{ echo one; echo two >>/dev/stdout; } >mnt/a/2'
    assert_file mnt/a/2 $'one\ntwo\n'
}

test_dev_stdout_names_the_file_that_is_open() {
    mount_with 'set ^a(1)="old"'
    script '{ /bin/echo one; sh -c "echo two >>/dev/stdout"; } >mnt/a/1'
    assert_file mnt/a/1 $'one\ntwo\n'
    assert_equal "$(script '{ rm mnt/a/1; cat /dev/stdin; } <mnt/a/1')" $'one\ntwo'
}

test_a_reader_follows_a_writer_that_stays_open() {
    mount_with 'set ^a(1)="old"'
    call open 3 mnt/a/1 wronly,trunc
    call write 3 one
    by=reader call open 3 mnt/a/1 rdonly
    by=reader assert_call one read 3 100
    call write 3 two
    by=reader assert_call two read 3 100
}

test_every_descriptor_that_can_read_can_be_mapped() {
    mount_with 'set ^a(1)="old"'
    call open 3 mnt/a/1 rdonly
    for flags in rdonly rdwr rdwr,append; do
        printf 'for %s' "$flags" >mnt/a/1
        by=other call open 3 mnt/a/1 "$flags"
        by=other assert_call "for $flags" map 3
        by=other call close 3
    done
    assert_call old map 3
}

test_a_close_commits_what_was_mapped_though_another_has_mapped_it_since() {
    mount_with 'set ^a(1)="old"'
    call open 3 mnt/a/1 rdwr
    by=other call open 3 mnt/a/1 rdwr
    call map_for_good 3 N
    by=other assert_call Nld map_for_good 3
    call close 3
    assert_stored '^a(1)="Nld"'
}

test_giving_up_a_lock_commits_what_was_written_to_a_mapping() {
    mount_with 'set ^a(1)="old"'
    call open 3 mnt/a/1 rdwr
    call flock 3 alone
    call map_for_good 3 1
    call flock 3 unlock
    assert_stored '^a(1)="1ld"'
    for next in unlock shared; do
        call lock 3 alone 0
        call map_for_good 3 "${next::3}"
        call lock 3 "$next" 0
        assert_stored "^a(1)=\"${next::3}\""
    done
}

test_an_exclusive_creation_succeeds_once_everywhere() {
    mount_with 'set ^a(0)=0'
    mount_db second
    for flags in wronly rdwr rdonly; do
        call open 3 "mnt/a/$flags" "$flags,creat,excl"
        for root in mnt second; do
            by=other assert_call EEXIST open 3 "$root/a/$flags" "$flags,creat,excl"
        done
        assert_refused ECANCELED "expect ^a(\"$flags\") undefined"
        call close 3
    done
}

test_locks_made_with_noclobber_never_overlap() {
    mount_with 'set ^a("count")=0'
    mount_db second
    echo 0 >count
    for root in mnt mnt second second; do
        dash -c 'for i in $(seq 15); do
            until (set -C; echo $$ >"$1/a/lock") 2>/dev/null; do sleep 0.01; done
            read -r n <count; echo $((n + 1)) >count; rm "$1/a/lock" || exit; done' script "$root" &
    done
    wait_for_jobs
    assert_file count $'60\n'
    assert_stored '^a("count")="0"'
}

test_an_exclusive_creation_that_is_refused_leaves_nothing() {
    only_on file
    make_two_regions
    mount_db
    head -c 101 /dev/zero >large
    assert_fails 'too large' cp large mnt/Far@@/1
    eventually prints '' stored
}

test_a_copy_of_a_value_that_ends_in_a_newline_is_exact() {
    use_default_newlines
    mount_with 'set ^q(1)="abc"_$C(10)'
    cd mnt/q
    cp 1 2
    cat 1 >./3
    dd if=1 of=4 bs=1 status=none
    cp -r . ../r
    echo abc >./5
    cp 5 6
    for node in q\({1..4}\) r\({1..4}\); do
        assert_equal "$(stored "^$node")" "^$node=\"abc\"_\$C(10)"
    done
    assert_equal "$(stored '^q(5)' '^q(6)')" $'^q(5)="abc"\n^q(6)="abc"'
}

test_writing_back_what_was_read_changes_nothing() {
    use_default_newlines
    mount_with 'set ^q(1)="abc"_$C(10); set ^q(2)=$C(10); set ^q(3)="abc"'
    echo abc >mnt/q/4
    before=$(stored)
    for file in mnt/q/*; do
        cat "$file" >copy
        cat copy >"$file"
        dd if=copy of="$file" conv=notrunc status=none
        sed -i s/x/y/ "$file"
    done
    assert_equal "$(stored)" "$before"
    printf X | dd of=mnt/q/1 conv=notrunc status=none
    assert_equal "$(stored '^q(1)')" '^q(1)="Xbc"_$C(10)'
}

test_typed_newlines_are_refused_where_they_would_be_lost() {
    only_on live
    make_db
    mkdir mnt
    assert_fails 'use newline=always or newline=raw' ydbfs -f -o write,newline=typed mnt
}

run_tests "$@"
