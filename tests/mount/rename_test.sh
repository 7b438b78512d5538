#!/bin/bash
# What mv does to values, subtrees and held directories.
# shellcheck source=tests/mount/common.sh
. "$(dirname "$0")/common.sh"

test_a_value_moves_with_its_newline_and_its_time() {
    mount_with 'set ^a(2)="old"'
    echo new >mnt/a/1
    touch -d @1000000000 mnt/a/1
    mv mnt/a/1 mnt/a/2
    assert_stored '^a(2)="new"'
    unmount_db
    mount_db
    assert_file mnt/a/2 $'new\n'
    assert_equal "$(stat -c %Y mnt/a/2)" 1000000000
}

test_a_subtree_moves_across_variables() {
    mount_capitals
    find mnt -type f -exec cat {} + >/dev/null
    mv mnt/Capital/Thailand mnt/Siam
    assert_stored '^Capital("Belgium")="Brussels"' '^Siam="Bangkok"' '^Siam(1350,1767)="Ayutthaya"'
    assert_absent mnt/Capital/Thailand
    echo changed >mnt/Siam/1350/1767
    assert_equal "$(stored ^Siam)" $'^Siam="Bangkok"\n^Siam(1350,1767)="changed"'
    assert_equal "$(attribute ref mnt/Siam/1350/1767)" '^Siam(1350,1767)'
}

test_a_subtree_moves_across_regions() {
    make_two_regions
    outside 'set ^a=0; set ^a(1,2)=3'
    mount_db
    assert_errno ok rename mnt/a mnt/Far
    assert_stored '^Far="0"' '^Far(1,2)="3"'
    assert_equal "$(attribute region mnt/Far/1/2)" FAR
}

test_a_move_that_does_not_fit_changes_nothing() {
    make_two_regions
    outside "set ^long(1)=1; set ^long(2)=\"$(repeat 101 x)\"" 'set ^null(1)=1; set ^null(2,"")=1' \
        "set ^key(1)=1; set ^key(\"$(repeat 70 x)\")=1" "set ^deep($(repeat 30 1,)1)=1"
    before=$(stored)
    mount_db
    assert_errno EFBIG rename mnt/long mnt/Far
    assert_errno EINVAL rename mnt/null mnt/Far
    assert_errno ENAMETOOLONG rename mnt/key mnt/Far
    assert_errno ENAMETOOLONG rename mnt/deep mnt/key/2
    assert_errno EINVAL rename mnt/key mnt/not_a_name
    assert_errno EISDIR rename mnt/key/1 mnt/plain
    assert_equal "$(stored)" "$before"
    assert_listing mnt 'deep key long null'
}

test_nobody_sees_half_of_a_move() {
    make_two_regions
    seq 300 | sed 's/.*/^a(&)=1/' | ydbctl load - >/dev/null
    mount_db
    until [[ -e stop ]]; do
        mv mnt/a mnt/Far
        mv mnt/Far mnt/a
    done &
    for _ in {1..20}; do
        assert_equal "$(stored | cut -d '(' -f 1 | uniq -c | awk '{ print $1 }')" 300
    done
    touch stop
    wait_for_jobs
}

test_a_move_into_its_own_subtree_is_refused_by_any_path() {
    mount_with 'set ^a(1,2,3)=1'
    assert_errno EINVAL rename mnt/a/1 mnt/a/1/2/x
    assert_errno EINVAL rename mnt/a/1 mnt/a/1@@/x
    assert_errno EINVAL rename mnt/a@@/1 mnt/a/1/2/x
    assert_stored '^a(1,2,3)="1"'
}

test_a_move_onto_its_own_ancestor_loses_nothing() {
    mount_with 'set ^a(1,2,3)=1'
    assert_errno ENOTEMPTY rename mnt/a/1@@/2 mnt/a/1
    assert_stored '^a(1,2,3)="1"'
}

test_a_move_onto_itself_does_nothing() {
    mount_with 'set ^a(1)=1; set ^a(2,3)=1'
    assert_errno ok rename mnt/a/1 mnt/a@@/1
    assert_errno ok rename mnt/a/1 mnt/a/1@@/_value
    assert_errno ok rename mnt/a/1@@/_value mnt/a/1
    assert_errno ok rename mnt/a/2 mnt/a@@/2
    assert_errno ok rename mnt/a/2 mnt/a/2@@
    assert_stored '^a(1)="1"' '^a(2,3)="1"'
    assert_file mnt/a/1 1
    assert_listing mnt/a/2 3
}

test_a_move_to_or_from_value_moves_only_the_value() {
    mount_with 'set ^a(1)="one"; set ^a(1,1)="child"; set ^a(2,1)="other"'
    mv mnt/a/1/_value mnt/a/2/_value
    assert_stored '^a(1,1)="child"' '^a(2)="one"' '^a(2,1)="other"'
    mv mnt/a/2/_value mnt/a/2/5
    assert_stored '^a(1,1)="child"' '^a(2,1)="other"' '^a(2,5)="one"'
    mv mnt/a/1/1 mnt/a/1/_value
    assert_stored '^a(1)="child"' '^a(2,1)="other"' '^a(2,5)="one"'
    assert_file mnt/a/1/_value child
}

test_a_leaf_can_move_below_itself() {
    mount_with 'set ^a(1)="one"'
    mv mnt/a/1@@/_value mnt/a/1@@/child
    assert_stored '^a(1,"child")="one"'
    assert_listing mnt/a/1 child
}

test_a_directory_cannot_become_a_value() {
    mount_with 'set ^a(1,1)=1; set ^b(1)=1'
    assert_fails '' mv -T mnt/a/1 mnt/b/_value
    assert_stored '^a(1,1)="1"' '^b(1)="1"'
}

test_a_directory_replaces_only_an_empty_one() {
    mount_with 'set ^a(1)=1; set ^b(2)=2; set ^c=3'
    mkdir -p mnt/empty mnt/holder/empty
    assert_errno ENOTEMPTY rename mnt/a mnt/b
    assert_errno ENOTEMPTY rename mnt/a mnt/c
    assert_errno ENOTEMPTY rename mnt/a mnt/holder
    assert_errno ok rename mnt/a mnt/empty
    assert_stored '^b(2)="2"' '^c="3"' '^empty(1)="1"'
}

test_empty_directories_move_along_and_the_source_stays() {
    mount_with 'set ^a(1,2)=1'
    mkdir -p mnt/a/1/empty/too mnt/b
    mv mnt/a/1 mnt/b/
    assert_equal "$(find mnt -mindepth 1 -printf '%P ')" 'a b b/1 b/1/2 b/1/empty b/1/empty/too '
}

test_noreplace_keeps_the_target_even_if_it_is_new() {
    mount_with 'set ^a(1)=1'
    assert_absent mnt/a/2
    outside 'set ^a(2)=2'
    assert_errno EEXIST rename mnt/a/1 mnt/a/2 noreplace
    assert_errno ok rename mnt/a/1 mnt/a/3 noreplace
    assert_stored '^a(2)="2"' '^a(3)="1"'
}

test_an_exchange_is_done_or_refused_whole() {
    mount_with 'set ^a(1)=1; set ^a(2)=2'
    if [[ $(syscalls rename mnt/a/1 mnt/a/2 swap) == ok ]]; then
        assert_stored '^a(1)="2"' '^a(2)="1"'
    else
        assert_stored '^a(1)="1"' '^a(2)="2"'
    fi
}

test_a_working_directory_follows_its_move() {
    mount_with 'set ^a(1,2)=1'
    cd mnt/a/1
    mv "$scratch/mnt/a" "$scratch/mnt/b"
    echo 3 >./3
    assert_equal "$(/bin/pwd)" "$scratch/mnt/b/1"
    assert_stored '^b(1,2)="1"' '^b(1,3)="3"'
}

test_a_rename_through_a_second_mount_does_not_confuse_the_first() {
    mount_with 'set ^a(1,1)="one"; set ^a(2)="two"'
    mount_db second
    grep -r . mnt >/dev/null
    mv second/a/1 second/a/x
    mv second/a/2 second/a/1
    mv second/a/x second/a/2
    assert_file mnt/a/1 two
    eventually prints one cat mnt/a/2/1
    echo three >mnt/a/1
    assert_stored '^a(1)="three"' '^a(2,1)="one"'
    diff -r mnt second
}

run_tests "$@"
