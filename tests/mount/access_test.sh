#!/bin/bash
# Who may enter: other users, allow_other and ro.
# shellcheck disable=SC2016 # the quoted scripts are for another shell
# shellcheck source=tests/mount/common.sh
. "$(dirname "$0")/common.sh"

nobody=65534

need_other_user() {
    need_root
    need_program setpriv
    as $nobody test -x "$scratch" || skip "another user cannot reach $scratch"
}

# as UID COMMAND...: with the group of the same number.
as() {
    setpriv --reuid "$1" --regid "$1" --clear-groups "${@:2}"
}

# other CODE: a script of another user.
other() {
    as $nobody "$shell" -ec "$1"
}

# mount_shared MODE FAR_MODE: the modes of the two database files.
mount_shared() {
    need_other_user
    make_two_regions
    outside 'set ^a(1)="plain"; set ^Far(1)="secret"'
    chmod "$1" db.dat
    chmod "$2" far.dat
    mount_db -o allow_other mnt
}

# assert_denied CODE...: each fails, and shows nothing of ^Far.
assert_denied() {
    local code
    for code; do
        assert_fails '' other "$code"
        assert_lacks "$stdout$stderr" secret
    done
}

assert_unchanged() {
    assert_stored '^Far(1)="secret"' '^a(1)="plain"'
}

changes=('echo x >a/1' 'echo x >>a/1' 'echo x >a/2' 'echo x >a/1@@/2' 'echo x >a/1@@/_value'
    'echo x >a@@/_value' 'rm -f a/1' 'mv a/1 a/2' 'mv a b' 'mkdir a/2' 'truncate -s 0 a/1'
    'touch a/1' 'echo "set ^a(1)=1" >.ctl' 'echo "kill ^a" >.ctl' 'echo "zkill ^a(1)" >.ctl'
    'echo "incr ^a(1)" >.ctl' 'echo "merge ^a(2)=^a(1)" >.ctl')

test_another_user_reaches_nothing_by_default() {
    need_other_user
    make_two_regions
    outside 'set ^a(1)="plain"; set ^Far(1)="secret"'
    chmod 666 db.dat far.dat
    mount_db
    echo 'tstart t' >mnt/.ctl
    grep -r '' mnt mnt/.tx/t >/dev/null
    assert_denied 'ls mnt' 'cat mnt/Far/1' 'stat mnt/Far/1' 'cat mnt/.ctl' 'cat mnt/.tx/t/Far/1' \
        'echo "kill ^a" >mnt/.ctl' 'echo x >mnt/a/1'
    assert_unchanged
}

test_a_reader_reads_and_changes_nothing() {
    mount_shared 644 644
    assert_equal "$(other 'cat mnt/a/1 mnt/a/1@@/_value')" plainplain
    for change in "${changes[@]}"; do
        assert_denied "cd mnt; $change" "echo tstart t >mnt/.ctl; cd mnt/.tx/t; $change"
        other 'echo tcommit t >mnt/.ctl' 2>/dev/null || true
    done
    assert_denied 'mkdir mnt/new' 'echo tstart x exclusive >mnt/.ctl'
    assert_unchanged
}

test_a_writer_writes_by_every_way_in() {
    mount_shared 666 666
    cp "$(command -v ydbctl)" .
    other 'echo 2 >mnt/a/2; echo "set ^a(3)=3" >mnt/.ctl; mkdir mnt/b; echo 4 >mnt/b/4
        sed -i s/2/two/ mnt/a/2; touch mnt/a/3; ./ydbctl tp mnt -- sh -c "echo 5 >a/5"'
    assert_equal "$(ydbctl run --raw 'get ^a(2); get ^a(3); get ^b(4); get ^a(5)')" $'two\n3\n4\n5'
}

test_a_closed_region_stays_closed_by_every_way_in() {
    mount_shared 666 600
    grep -r '' mnt >/dev/null
    other 'printf plain >mnt/a/1'
    for way in 'cat Far/1' 'ls Far' 'cat Far@@/1' 'cat Far/1@@/_value' 'mv Far a/mine' 'mv Far mine' \
        'mv a Far2' 'mkdir Far2' 'echo x >Far2@@/1' 'rm -rf Far' 'flock -n Far@@/_value true' \
        'exec 3<>.ctl; echo "get ^Far(1)" >&3; cat <&3' 'echo "merge ^a=^Far" >.ctl' \
        'echo "zwrite ^Far" >.ctl' 'echo "data ^Far" >.ctl' 'echo "order ^a,-1" >.ctl' \
        'echo "expect ^Far(2) undefined" >.ctl' 'echo "set ^a(2)=1; kill ^Far" >.ctl'; do
        assert_denied "cd mnt; $way" "echo tstart t >mnt/.ctl; cd mnt/.tx/t; $way"
        other 'echo tcommit t >mnt/.ctl' 2>/dev/null || true
    done
    assert_unchanged
}

test_a_closed_region_does_not_show_its_variables() {
    mount_shared 666 600
    ls mnt >/dev/null
    capture other 'ls mnt'
    assert_lacks "$stdout" Far
}

test_a_region_that_may_only_be_read_stays_so_beside_an_open_one() {
    mount_shared 644 666
    for change in "${changes[@]}" 'mv a Far/2' 'mv Far b' 'mkdir b'; do
        assert_denied "cd mnt; $change" "echo tstart t >mnt/.ctl; cd mnt/.tx/t; $change"
        other 'echo tcommit t >mnt/.ctl' 2>/dev/null || true
    done
    assert_unchanged
}

test_the_group_of_the_file_counts() {
    need_other_user
    make_db
    chgrp 4242 db.dat
    chmod 660 db.dat
    mount_db -o allow_other mnt
    setpriv --reuid $nobody --regid $nobody --groups 4242 "$shell" -ec \
        'echo "set ^a(1)=1" >mnt/.ctl; echo 2 >mnt/a/2'
    assert_denied 'cat mnt/a/1' 'echo "kill ^a" >mnt/.ctl'
    assert_stored '^a(1)="1"' '^a(2)="2"'
}

test_a_transaction_belongs_to_the_user_who_started_it() {
    mount_shared 666 666
    as 4242 "$shell" -ec 'echo tstart t >mnt/.ctl; echo secret >mnt/.tx/t/a/1'
    assert_denied 'cat mnt/.tx/t/a/1' 'ls mnt/.tx/t' 'echo x >mnt/.tx/t/a/2' \
        'echo "kill ^a" >mnt/.tx/t/.ctl' 'echo tcommit t >mnt/.ctl' 'echo trollback t >mnt/.ctl'
    as 4242 "$shell" -ec 'echo tcommit t >mnt/.ctl'
    assert_equal "$(stored ^a)" '^a(1)="secret"'
}

test_errors_do_not_show_what_a_user_may_not_read() {
    mount_shared 666 600
    assert_refused ECANCELED 'expect ^Far(1)="other"'
    assert_errno EFBIG put_many mnt/Far/secret 101
    capture other 'cat mnt/.ctl'
    assert_lacks "$stdout" secret
}

test_ro_refuses_every_change() {
    make_db
    outside 'set ^a(1)="plain"'
    mount_db -o ro mnt
    for change in "${changes[@]}" 'mkdir b'; do
        assert_fails '' script "cd mnt; $change"
    done
    assert_errno EROFS put mnt/a/1 x
    assert_refused EROFS 'kill ^a'
    assert_contains "$(cat mnt/.ctl)" "$ydb_gbldir"
    assert_stored '^a(1)="plain"'
    outside 'set ^a(1)="changed"'
    assert_file mnt/a/1 changed
}

test_ro_relaxed_follows_changes_of_contents_and_listings() {
    make_db
    outside 'set ^a(1)="old"'
    mount_db -o ro,relaxed mnt
    assert_equal "$(grep -r '' mnt)" mnt/a/1:old
    outside 'set ^a(1)="new"; set ^a(2)=2'
    eventually prints $'mnt/a/1:new\nmnt/a/2:2' grep -r '' mnt
    assert_errno EROFS put mnt/a/1 x
}

test_a_writer_may_chmod_and_a_reader_may_not() {
    need_program git rsync
    mount_shared 666 644
    mkdir source
    echo text >source/file
    touch -d @1000 source/file
    other 'chmod 600 mnt/a/1 mnt/a; cp -p source/file mnt/a/2; rsync -a source/ mnt/a/3
        HOME=/ git init -q mnt/a/repository'
    assert_equal "$(stat -c %Y mnt/a/2 mnt/a/3/file)" $'1000\n1000'
    assert_fails 'not permitted' other 'chmod 600 mnt/Far/1'
    assert_denied 'touch -d @1000 mnt/Far/1' 'test -w mnt/Far/1'
}

test_what_the_kernel_has_cached_of_a_closed_region_stays_closed() {
    mount_shared 666 644
    ls -lR mnt >/dev/null
    other 'stat mnt/Far/1' >/dev/null
    chmod 600 far.dat
    eventually prints 700 stat -c %a mnt/Far
    for way in 'stat mnt/Far/1' 'test -e mnt/Far/1' 'cd mnt/Far' 'cat <mnt/Far/1'; do
        ls -lR mnt >/dev/null
        assert_denied "$way"
    done
    (cd mnt/Far && assert_denied 'cat 1' 'ls' 'echo x >1' 'rm -f 1' 'getfattr -n user.ydb.ref 1')
    assert_unchanged
}

run_tests "$@"
