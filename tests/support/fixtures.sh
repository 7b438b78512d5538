# shellcheck shell=bash disable=SC2154 # harness.sh sets the variables
# What a shell test may need: databases, mounts, other programs and data. Part of harness.sh.

soak_only() {
    [[ ${YDBFS_SOAK:-} == 1 ]] || skip "a soak: run scripts/test --soak"
}

# missing REASON: skips, but fails in CI, where nothing may be missing.
missing() {
    [[ ${CI:-} != true ]] || fail "$*"
    skip "$*"
}

# need_program NAME...
need_program() {
    local name
    for name; do
        command -v "$name" >/dev/null || missing "$name is not installed"
    done
}

need_root() {
    ((EUID == 0)) || skip "needs root"
}

need_fuse() {
    [[ -r /dev/fuse && -w /dev/fuse ]] || missing "/dev/fuse is missing or may not be used"
    need_program fusermount3
    [[ -x $build_root/fs/ydbfs ]] || missing "ydbfs was not built"
}

# Sets $data, the folder of real exports beside the checkout.
need_data() {
    data=$source_root/../shared/data
    [[ -d $data ]] || skip "../shared/data is absent"
}

# Exports gtm_dist, gtm_chset and gtmroutines for "$gtm_dist/mumps" and "$gtm_dist/mupip". Pass
# gtmgbldir to each call of those rather than export it: our programs read it too.
need_gtm() {
    local found=(/usr/lib/*/fis-gtm/*/mupip)
    [[ -x ${found[0]} ]] || skip "GT.M (fis-gtm) is not installed"
    export gtm_dist=${found[0]%/*} gtm_chset=M
    export gtmroutines="$TMPDIR $gtm_dist/libgtmutil.so $gtm_dist"
}

# Whether the programs were built with ASan, which cannot run under a memory cap.
sanitized() {
    grep -qs __asan_init "$build_root/src/tool/ydbctl"
}

# make_db [FILE.gld]: an empty database, db.gld by default, which becomes $ydb_gbldir.
# shellcheck disable=SC2120 # the arguments are optional
make_db() {
    absolute_path ydb_gbldir "${1:-db.gld}"
    export ydb_gbldir
    ydbctl -g "$ydb_gbldir" create >/dev/null
}

# absolute_path VARIABLE PATH: without following links, so without touching a mount.
absolute_path() {
    case /$2/ in
    ?*//* | */./* | */../*) printf -v "$1" %s "$(realpath -ms -- "$2")" ;;
    //*) printf -v "$1" %s "$2" ;;
    *) printf -v "$1" %s "${PWD%/}/$2" ;;
    esac
}

# Sets $mount_points to those at or below an absolute path, the latest first.
find_mounts() {
    local lines line
    mount_points=()
    mapfile -t lines </proc/mounts
    for line in "${lines[@]}"; do
        line=${line#* }
        line=${line%% *}
        printf -v line %b "${line//\\/\\0}"
        [[ $line/ != "$1"/* ]] || mount_points=("$line" "${mount_points[@]}")
    done
}

# mounts_below PATH: prints them.
mounts_below() {
    find_mounts "$1"
    ((${#mount_points[@]} == 0)) || printf '%s\n' "${mount_points[@]}"
}

# is_mounted FOLDER
is_mounted() {
    local wanted point
    absolute_path wanted "$1"
    find_mounts "$wanted"
    for point in "${mount_points[@]}"; do
        [[ $point != "$wanted" ]] || return 0
    done
    return 1
}

# daemon_file FOLDER log|pid
daemon_file() {
    local point
    absolute_path point "$1"
    point=${point#"$scratch"/}
    echo "$test_box/daemons/${point//\//_}.$2"
}

# mount_db [[-o OPTION,...] [FILE.gld] FOLDER]: makes the folder, mnt by default, and mounts the
# database, $ydb_gbldir by default. Sets $daemon_pid. If the daemon later crashes or leaks, the test
# fails.
# shellcheck disable=SC2120 # the arguments are optional
mount_db() {
    need_fuse
    (($#)) || set -- mnt
    local point files
    absolute_path point "${*: -1}"
    files=$(daemon_file "$point" '')
    mkdir -p "$point"
    ydbfs -f "${mount_options[@]}" "$@" >>"${files}log" 2>&1 &
    daemon_pid=$!
    # So that wait_for_jobs waits for the test's own jobs only.
    disown "$daemon_pid"
    until is_mounted "$point"; do
        is_running "$daemon_pid" || fail "ydbfs $* did not mount"
        pause 0.005
    done
    echo "$daemon_pid $point" >"${files}pid"
    # This waits for the daemon's first answer.
    [[ -d $point ]]
}

# is_running PID, and has_ended PID
is_running() {
    local stat
    { read -r stat <"/proc/$1/stat"; } 2>/dev/null && [[ ${stat##*) } != Z* ]]
}

has_ended() {
    ! is_running "$1"
}

# unmount_db [FOLDER]: returns once the daemon that mount_db started has ended.
# shellcheck disable=SC2120 # the arguments are optional
unmount_db() {
    fusermount3 -u "${1:-mnt}"
    await_daemon "$(daemon_file "${1:-mnt}" pid)"
}

# kill_daemon [FOLDER]: kill -9, and then clears the dead mount point.
# shellcheck disable=SC2120 # the arguments are optional
kill_daemon() {
    local file pid
    file=$(daemon_file "${1:-mnt}" pid)
    read -r pid _ <"$file"
    kill -KILL "$pid"
    await_daemon "$file"
    fusermount3 -uz "${1:-mnt}"
}

await_daemon() {
    local pid
    [[ -s $1 ]] || return 0
    read -r pid _ <"$1"
    eventually has_ended "$pid"
    : >"$1"
}

# Ends the daemons that a test left running, in the orderly way that lets them report leaks.
stop_daemons() {
    local file pid point
    for file in "$test_box"/daemons/*.pid; do
        [[ -s $file ]] || continue
        read -r pid point <"$file"
        if is_running "$pid"; then
            kill -TERM "$pid" 2>/dev/null || :
        elif is_mounted "$point"; then
            fail "the daemon of $point died"
        fi
        await_daemon "$file"
    done
}

# Also frees whoever is stuck in a request to a daemon that hangs.
force_unmount_below() {
    local point
    find_mounts "$1"
    for point in "${mount_points[@]}"; do
        umount --no-canonicalize --force --lazy "$point" || fusermount3 -uz "$point"
    done
}

# Makes `cc x.c $(pkg-config --cflags --libs ydbfs)` build against the build folder.
use_built_library() {
    export PKG_CONFIG_PATH=$build_root/meson-uninstalled LD_LIBRARY_PATH=$build_root/src/api
    if sanitized; then
        mkdir "$TMPDIR/bin"
        printf '#!/bin/sh\nexec %s -fsanitize=address,undefined "$@"\n' "$(command -v cc)" \
            >"$TMPDIR/bin/cc"
        chmod +x "$TMPDIR/bin/cc"
        PATH=$TMPDIR/bin:$PATH
    fi
}
