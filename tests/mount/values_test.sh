#!/bin/bash
# The contents of files: newlines, overwrites, appends and holes.
# shellcheck disable=SC2016 # $C() is ZWR
# shellcheck source=tests/mount/common.sh
. "$(dirname "$0")/common.sh"

test_echo_stores_no_newline_and_reads_back_with_one() {
    mount_with
    echo 5 >mnt/n@@/1
    printf 5 >mnt/n/2
    printf 'a\tb é\n' >mnt/n/3
    echo >mnt/n/4
    assert_stored '^n(1)="5"' '^n(2)="5"' '^n(3)="a"_$C(9)_"b é"' '^n(4)=""'
    mount_db second
    assert_file second/n/1 $'5\n'
    assert_file second/n/2 5
    assert_file second/n/4 $'\n'
}

test_anything_but_one_line_is_stored_whole() {
    mount_with
    printf 'a\nb\n' >mnt/n@@/1
    printf 'a\r\n' >mnt/n/2
    printf 'a\0\n' >mnt/n/3
    printf '\n\n' >mnt/n/4
    printf 'a\177\n' >mnt/n/5
    assert_stored '^n(1)="a"_$C(10)_"b"_$C(10)' '^n(2)="a"_$C(13,10)' '^n(3)="a"_$C(0,10)' \
        '^n(4)=$C(10,10)' '^n(5)="a"_$C(127,10)'
}

test_a_program_that_sets_a_value_clears_the_newline() {
    mount_with
    echo 5 >mnt/n@@/1
    outside 'set ^n(1)=6; set ^n(2)="a"_$C(10)'
    assert_file mnt/n/1 6
    assert_file mnt/n/2 $'a\n'
}

test_newline_always_shows_one_after_every_one_line_value() {
    make_db
    outside 'set ^n(1)=5; set ^n(2)="a"_$C(10)_"b"; set ^n(3)=$C(1)'
    mount_db -o newline=always mnt
    assert_file mnt/n/1 $'5\n'
    assert_file mnt/n/2 $'a\nb'
    assert_file mnt/n/3 $'\1'
    echo 6 >mnt/n/4
    printf 7 >mnt/n/5
    assert_equal "$(stat -c %s mnt/n/{1,4,5})" $'2\n2\n2'
    assert_file mnt/n/5 $'7\n'
    assert_equal "$(ydbctl run --raw 'get ^n(4); get ^n(5)')" $'6\n7'
}

test_newline_raw_never_strips_or_adds_one() {
    mount_with
    echo typed >mnt/n@@/1
    mount_db -o newline=raw raw
    echo raw >raw/n/2
    assert_file raw/n/1 typed
    assert_file raw/n/2 $'raw\n'
    assert_stored '^n(1)="typed"' '^n(2)="raw"_$C(10)'
}

test_the_largest_binary_value_survives_a_remount() {
    mount_with
    head -c 1048576 /dev/urandom >original
    cp original mnt/a@@/1
    dd if=original of=mnt/a/2 bs=1000 status=none
    unmount_db
    mount_db -o newline=typed mnt
    cmp original mnt/a/1
    cmp original mnt/a/2
}

test_a_shorter_overwrite_leaves_no_old_tail() {
    mount_with
    seq 5000 >mnt/a@@/1
    cat mnt/a/1 >/dev/null
    echo short >mnt/a/1
    assert_file mnt/a/1 $'short\n'
    assert_stored '^a(1)="short"'
}

test_a_write_in_the_middle_keeps_the_rest() {
    mount_with 'set ^a(1)="abcdef"'
    printf XY | dd of=mnt/a/1 bs=1 seek=2 conv=notrunc status=none
    assert_stored '^a(1)="abXYef"'
}

test_an_append_follows_the_newline_that_is_shown() {
    mount_with 'set ^a(2)="one"'
    echo one >>mnt/a/1
    echo two >>mnt/a/1
    echo two >>mnt/a/2
    assert_stored '^a(1)="one"_$C(10)_"two"_$C(10)' '^a(2)="onetwo"'
}

test_truncate_cuts_and_extends() {
    mount_with 'set ^a(1)="abcdef"; set ^a(2)="abcdef"'
    truncate -s 2 mnt/a/1
    truncate -s 4 mnt/a/1
    assert_errno ok truncate mnt/a/2 0
    eventually prints $'^a(1)="ab"_$C(0,0)\n^a(2)=""' stored
}

test_a_hole_reads_as_zeros() {
    mount_with 'set ^a(1)="old contents"'
    for file in plain mnt/a/1; do
        call open 3 "$file" wronly,creat,trunc
        call pwrite 3 70000 end
        call pwrite 3 5 middle
        call close 3
    done
    cmp plain mnt/a/1
    mount_db second
    cmp plain second/a/1
}

test_touch_and_a_bare_redirection_store_an_empty_value() {
    mount_with 'set ^a(1)="old"'
    : >mnt/a/1
    touch mnt/a/2
    eventually prints $'^a(1)=""\n^a(2)=""' stored
}

test_concurrent_appends_through_two_mounts_lose_nothing() {
    mount_with 'set ^log(0)=0'
    mount_db second
    count=$(sized 150 5000)
    for writer in mnt/log second/log mnt/log@@ second/log/; do
        for ((line = 0; line < count; line++)); do echo "$writer $line" >>"$writer/1"; done &
    done
    wait_for_jobs
    for writer in mnt/log second/log mnt/log@@ second/log/; do
        assert_equal "$(grep "^$writer " mnt/log/1 | cut -d ' ' -f 2)" "$(seq 0 $((count - 1)))"
    done
    assert_equal "$(wc -l <second/log/1)" $((4 * count))
}

test_appenders_that_stay_open_lose_nothing() {
    mount_with 'set ^log(1)=""'
    mount_db second
    call open 3 mnt/log/1 wronly,append
    call open 4 mnt/log/1 wronly,append
    call open 5 second/log/1 wronly,append
    for round in 1 2; do
        for fd in 3 4 5; do call write "$fd" "$fd.$round"$'\n'; done
        for fd in 5 4 3; do call flush "$fd"; done
    done
    assert_equal "$(sort mnt/log/1 | paste -s -d ' ')" '3.1 3.2 4.1 4.2 5.1 5.2'
}

test_a_reader_never_sees_a_mixture_of_two_values() {
    mount_with
    head -c 300000 /dev/zero | tr '\0' a >all_a
    head -c 200000 /dev/zero | tr '\0' b >all_b
    cp all_a mnt/v@@/1
    mount_db second
    until [[ -e stop ]]; do
        cp all_a second/v/1
        cp all_b second/v/1
    done &
    for ((round = $(sized 60 3000); round > 0; round--)); do
        cat mnt/v/1 >seen
        cmp -s seen all_a || cmp -s seen all_b || fail "read $(wc -c <seen) bytes of $(tr -s ab <seen)"
    done
    touch stop
    wait_for_jobs
}

run_tests "$@"
