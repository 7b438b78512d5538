#!/bin/bash
# Bad input gets its errno at open or write, is explained, and leaves the old value.
# shellcheck source=tests/mount/common.sh
. "$(dirname "$0")/common.sh"

mount_small() {
    make_two_regions
    outside 'set ^Far(1)="old"; set ^a(1)="old"'
    mount_db
}

# After the daemon has ended, so that no release is still to come.
assert_unchanged() {
    assert_file mnt/Far/1 old
    assert_file mnt/a/1 old
    assert_listing mnt 'Far a'
    unmount_db
    assert_stored '^Far(1)="old"' '^a(1)="old"'
}

test_a_value_over_the_record_size_is_refused() {
    mount_small
    assert_errno EFBIG put_many mnt/Far/1 101
    assert_errno EFBIG put_many mnt/a/1 1048577
    assert_errno EFBIG put_many mnt/Far/new 101
    assert_errno EFBIG truncate mnt/Far/1 101
    assert_errno EFBIG truncate mnt/a/1 1000000000000
    assert_contains "$(cat mnt/.ctl)" '^Far(1)'
    assert_unchanged
}

test_the_shell_sees_the_refusal() {
    mount_small
    for shell in bash dash; do
        assert_fails '' script "echo $(repeat 101 x) >mnt/Far/1"
        assert_fails '' script "echo $(repeat 98 x) >>mnt/Far/1"
    done
    assert_fails 'too large' dd if=/dev/zero of=mnt/a/1 bs=64k count=17
    assert_unchanged
}

test_writes_before_and_after_a_refused_one_are_not_stored() {
    mount_small
    call open 3 mnt/Far/1 wronly,trunc
    call fill 3 60
    assert_call EFBIG fill 3 60
    try_call write 3 tail
    try_call close 3
    call open 3 mnt/a/1 wronly
    assert_call EFBIG pwrite 3 1000000000000 x
    try_call close 3
    assert_unchanged
}

test_the_rest_of_a_refused_append_is_not_stored() {
    mount_small
    assert_fails 'too large' dd if=/dev/zero of=mnt/a/1 bs=1300k count=1 oflag=append conv=notrunc
    call open 3 mnt/Far/1 wronly,append
    call fill 3 60
    assert_call EFBIG fill 3 60
    call run_child
    assert_call EFBIG write 3 tail
    assert_call EFBIG close 3
    assert_unchanged
}

test_the_next_command_can_append_after_a_refused_one() {
    mount_small
    script '{ dd if=/dev/zero bs=60 count=2 2>/dev/null || echo next; } >>mnt/Far/1'
    assert_file mnt/Far/1 $'oldnext\n'
}

test_a_long_write_of_commands_that_fails_runs_no_line_twice() {
    mount_with
    for _ in {1..1100}; do printf '#%999s\n' ''; done >lines
    printf '%s\n' 'incr ^a' 'expect ^a=0' '# the end' | head -c -1 >>lines
    assert_fails 'canceled' dd if=lines of=mnt/.ctl bs=2M
    assert_stored '^a="1"'
}

test_a_value_of_exactly_the_record_size_fits_with_its_newline() {
    mount_small
    assert_errno ok put_many mnt/Far/1 100
    assert_errno ok put mnt/Far/2 "$(repeat 100 y)"$'\n'
    assert_errno EFBIG put mnt/Far/2 "$(repeat 99 y)"$'\n\n'
    assert_equal "$(stored ^Far)" "^Far(1)=\"$(repeat 100 x)\""$'\n'"^Far(2)=\"$(repeat 100 y)\""
}

test_a_write_after_a_refusal_works() {
    mount_small
    for round in {1..20}; do
        assert_call EFBIG put_many mnt/Far/1 101
        call put mnt/Far/1 "$round"
        assert_file mnt/Far/1 "$round"
    done
}

test_a_key_that_is_too_long_is_refused() {
    mount_small
    assert_errno ENAMETOOLONG put "mnt/Far/$(repeat 64 k)" x
    assert_errno ENAMETOOLONG put "mnt/a/$(repeat 1019 k)" x
    assert_errno ENAMETOOLONG mkdir "mnt/Far/$(repeat 64 k)"
    assert_contains "$(cat mnt/.ctl)" '^Far("kkk'
    assert_unchanged
}

test_the_32nd_subscript_is_refused() {
    mount_with
    deep=mnt/a$(repeat 30 /1)
    mkdir -p "$deep"
    echo deepest >"$deep/1"
    assert_errno ENAMETOOLONG put "$deep/1@@/1" x
    assert_errno ENAMETOOLONG mkdir "$deep/1@@/1"
    assert_file "$deep/1@@/_value" $'deepest\n'
    assert_stored "^a($(repeat 30 1,)1)=\"deepest\""
}

test_a_bad_variable_name_is_refused() {
    mount_small
    for name in 1a a_b a%b 'a b' .git '^a' é _value '""' "$(repeat 32 n)"; do
        assert_errno EINVAL mkdir "mnt/$name"
    done
    assert_errno EINVAL put mnt/a_b@@/1 x
    assert_contains "$(cat mnt/.ctl)" a_b
    assert_unchanged
}

test_looking_for_a_name_that_cannot_exist_finds_nothing() {
    mount_small
    assert_absent mnt/.git
    assert_absent mnt/autorun.inf
    assert_absent 'mnt/Far/""'
    rm -f mnt/no_such 'mnt/Far/""'
}

test_a_forbidden_null_subscript_is_refused() {
    mount_small
    assert_errno EINVAL put 'mnt/Far/""' x
    assert_errno EINVAL mkdir 'mnt/Far/""'
    assert_errno EINVAL put 'mnt/Far/""@@/1' x
    assert_contains "$(cat mnt/.ctl)" '^Far("")'
    assert_unchanged
}

test_existing_null_subscripts_can_be_read_and_removed_but_not_written() {
    make_db
    outside 'set ^a("")="old"'
    ydbctl set DEFAULT --null-subscripts=existing >/dev/null
    mount_db
    assert_errno EINVAL put 'mnt/a/""' x
    assert_file 'mnt/a/""' old
    rm 'mnt/a/""'
    assert_stored
}

test_a_plain_file_at_the_root_is_refused() {
    mount_small
    assert_errno EISDIR put mnt/plain x
    assert_errno EISDIR mkfile mnt/plain
    assert_errno EISDIR put mnt/a x
    assert_contains "$(cat mnt/.ctl)" plain
    assert_unchanged
}

test_only_the_last_few_errors_are_kept() {
    mount_with
    for round in {1..300}; do assert_call EINVAL mkdir "mnt/bad_${round}_name"; done
    assert_contains "$(cat mnt/.ctl)" bad_300_name
    assert_contains "$(cat mnt/.ctl)" bad_299_name
    assert_lacks "$(cat mnt/.ctl)" bad_1_name
}

test_a_refusal_does_not_hurt_another_descriptor() {
    mount_small
    call open 3 mnt/Far/1 wronly,append
    call write 3 ' one'
    assert_fails 'too large' dd if=/dev/zero of=mnt/Far/1 bs=60 count=2 conv=notrunc
    call flush 3
    assert_call EFBIG put_many mnt/Far/1 101
    call write 3 ' two'
    call close 3
    assert_equal "$(stored ^Far)" '^Far(1)="old one two"'
}

test_an_append_that_no_longer_fits_fails_for_each_writer_who_loses_it() {
    mount_small
    for fd in 3 4; do
        call open "$fd" mnt/Far/1 wronly,append
        call write "$fd" more
    done
    outside "set ^Far(1)=\"$(repeat 100 x)\""
    assert_call EFBIG close 3
    assert_call EFBIG close 4
}

run_tests "$@"
