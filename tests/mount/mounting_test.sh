#!/bin/bash
# Mounting, unmounting, and the mistakes of a first day.
# shellcheck disable=SC2016 # the quoted scripts are for another shell
# shellcheck source=tests/mount/common.sh
. "$(dirname "$0")/common.sh"

# assert_advice WORDS COMMAND...: it fails with one line that has these words, and mounts nothing.
assert_advice() {
    need_fuse
    local before
    before=$(mounts_below "$scratch")
    assert_fails "$@"
    [[ $stderr != *$'\n'* ]] || fail "more than one line: $stderr"
    assert_equal "$(mounts_below "$scratch")" "$before"
}

need_namespace() {
    need_root
    need_fuse
    need_program unshare
    unshare -m true || skip "cannot make a mount namespace"
}

test_the_command_returns_once_the_folder_is_usable() {
    need_fuse
    mkdir 'my, data' 'my mnt'
    make_db 'my, data/app.gld'
    for round in 1 2 3; do
        # The substitution ends only if the daemon lets go of its output.
        assert_equal "$(ydbfs 'my, data/app.gld' 'my mnt' 2>&1)" ''
        echo "$round" >>'my mnt/a@@/1'
        fusermount3 -u 'my mnt'
    done
    assert_stored '^a(1)="1"_$C(10)_"2"_$C(10)_"3"_$C(10)'
}

test_without_a_file_the_default_directory_is_mounted() {
    mount_db home
    echo home >home/a@@/1
    [[ -f $XDG_DATA_HOME/ydbfs/default.gld ]]
    assert_stored '^a(1)="home"'
    for name in gtm ydb; do
        ydbctl -g "$name.gld" create >/dev/null
        ydbctl -g "$name.gld" run "set ^$name=1"
    done
    gtmgbldir=gtm.gld mount_db gtm
    gtmgbldir=gtm.gld ydb_gbldir=ydb.gld mount_db ydb
    assert_listing gtm gtm
    assert_listing ydb ydb
}

test_two_directories_share_a_region() {
    make_two_regions
    ydbctl -g other.gld gde >/dev/null <<'END'
change -segment DEFAULT -file_name=other.dat
add -segment SHARED -file_name=far.dat
add -region SHARED -dynamic_segment=SHARED
add -name Far -region=SHARED
END
    ydbctl -g other.gld create >/dev/null
    mount_db
    mount_db other.gld other
    echo 'set ^Far(1)=1; set ^Far2(1)=1; set ^a(1)=1' >mnt/.ctl
    assert_listing other Far
    echo 2 >other/Far/1
    assert_file mnt/Far/1 $'2\n'
}

test_a_line_of_fstab_works() {
    need_namespace
    make_db
    mkdir mnt
    echo "$scratch/db.gld $scratch/mnt fuse.ydbfs defaults,noatime,nofail,newline=raw 0 0" >fstab
    # mount(8) ignores PATH, so a namespace has the program where it would be installed.
    unshare -m sh -ec 'mount --bind "$1" /usr/local/bin; mount --fstab fstab "$PWD/mnt"
        trap "umount mnt" EXIT; findmnt -n -o FSTYPE,SOURCE mnt >found; echo 1 >mnt/a@@/1' \
        script "$build_root/fs"
    assert_equal "$(<found)" "fuse.ydbfs $scratch/db.gld"
    assert_stored '^a(1)="1"_$C(10)'
}

test_a_mount_over_its_own_files_is_refused() {
    mkdir -p mnt/below
    ln -s mnt/below link
    make_db mnt/below/db.gld
    assert_advice db. ydbfs mnt/below/db.gld mnt/below
    assert_advice db. ydbfs link/db.gld mnt
    echo 'change -segment DEFAULT -file_name=link/db.dat' | ydbctl -g outer.gld gde >/dev/null
    assert_advice db.dat ydbfs outer.gld mnt
    mount_db mnt/bel
}

test_sigterm_unmounts_cleanly() {
    make_db
    for signal in TERM HUP; do
        mount_db
        echo "$signal" >mnt/a@@/1
        kill "-$signal" "$daemon_pid"
        eventually has_ended "$daemon_pid"
        assert_equal "$(mounts_below "$scratch")" ''
        assert_stored "^a(1)=\"$signal\""
    done
}

test_sigterm_ends_the_daemon_with_status_0() {
    need_fuse
    make_db
    mkdir mnt
    ydbfs -f mnt &
    eventually test -e mnt/.ctl
    kill -TERM $!
    wait $!
}

test_sigterm_does_not_wait_for_those_who_wait() {
    mount_with 'set ^a(1)="old"'
    call open 3 mnt/a/1 wronly,trunc
    call write 3 half
    call flock 3 alone
    echo 'tstart t exclusive' >mnt/.ctl
    assert_fails '' flock mnt/a/1 true &
    capture script 'echo "set ^b=1" >mnt/.ctl' &
    assert_waiting $!
    kill -TERM "$daemon_pid"
    patience=5 eventually has_ended "$daemon_pid"
    assert_equal "$(mounts_below "$scratch")" ''
    assert_equal "$(stored ^a)" '^a(1)="old"'
}

test_help_and_version_need_no_mount() {
    need_fuse
    assert_contains "$(ydbfs --help)" newline=
    assert_contains "$(ydbfs --version)" ydbfs
    assert_status 2 ydbfs
}

test_a_bad_mount_point_gets_advice() {
    make_db
    touch file
    assert_advice absent ydbfs absent
    assert_advice file ydbfs file
    mount_db
    assert_advice 'fusermount3 -u' ydbfs mnt
    kill -KILL "$daemon_pid"
    await_daemon "$(daemon_file mnt pid)"
    assert_advice 'fusermount3 -u' ydbfs mnt
}

test_a_missing_directory_or_file_gets_advice_and_is_not_made() {
    mkdir mnt
    assert_advice typo.gld ydbfs typo.gld mnt
    assert_contains "$stderr" create
    ydb_gbldir=typo.gld assert_advice typo.gld ydbfs mnt
    assert_listing . mnt
    echo 'change -segment DEFAULT -file_name=db.dat' | ydbctl -g db.gld gde >/dev/null
    assert_advice db.dat ydbfs db.gld mnt
    assert_contains "$stderr" create
}

test_the_binary_files_of_gtm_get_the_way_over() {
    mkdir mnt
    { printf GTCGBDUNX115 && head -c 2000 /dev/zero; } >gtm.gld
    { printf GDSDYNUNX04 && head -c 300000 /dev/zero; } >gtm.dat
    assert_advice gtm_dist ydbfs gtm.gld mnt
    assert_advice 'give the .gld' ydbfs gtm.dat mnt
    echo 'change -segment DEFAULT -file_name=gtm.dat' | ydbctl -g db.gld gde >/dev/null
    assert_advice extract ydbfs db.gld mnt
}

test_an_unknown_option_is_named() {
    make_db
    mkdir mnt
    assert_advice newlines ydbfs -o newlines=raw mnt
    assert_advice sometimes ydbfs -o newline=sometimes mnt
    assert_advice --frobnicate ydbfs --frobnicate mnt
    assert_advice ro ydbfs -o relaxed mnt
}

test_a_missing_or_forbidden_fuse_device_gets_advice() {
    need_namespace
    need_program setpriv
    make_db
    mkdir mnt
    cp "$(command -v ydbfs)" .
    chown -R 65534 .
    # The namespace gets a /dev of its own, with nothing or a plain file in the device's place.
    own_dev='mount -t tmpfs none /dev; : >/dev/null; chmod 666 /dev/null'
    assert_advice /dev/fuse unshare -m sh -ec "$own_dev; ydbfs mnt"
    assert_advice /dev/fuse unshare -m sh -ec "$own_dev; install -m 600 /dev/null /dev/fuse
        setpriv --reuid 65534 --regid 65534 --clear-groups ./ydbfs mnt"
}

run_tests "$@"
