# shellcheck shell=bash
# The harness, and what the mount's tests share beyond it.
# shellcheck source=tests/support/harness.sh
. "${BASH_SOURCE[0]%/*}/../support/harness.sh"
# shellcheck source=tests/mount/engines.sh
. "${BASH_SOURCE[0]%/*}/engines.sh"

# The shell that `script` uses. .ci/run runs the tests a second time, with dash.
shell=${YDBFS_TEST_SHELL:-bash}

# script CODE [ARGUMENT...]: runs it as a user's script, which stops at its first failure.
script() {
    "$shell" -ec "$1" script "${@:2}"
}

# sized USUAL SOAK: prints the one that applies.
sized() {
    if [[ ${YDBFS_SOAK:-} == 1 ]]; then echo "$2"; else echo "$1"; fi
}

# repeat COUNT TEXT
repeat() {
    local spaces
    printf -v spaces '%*s' "$1" ''
    printf %s "${spaces// /"$2"}"
}

# mount_with [LINE...]: a new database, filled by these commands and mounted on mnt.
# shellcheck disable=SC2120 # the arguments are optional
mount_with() {
    make_db
    (($# == 0)) || outside "$@"
    mount_db
}

# mount_apart [FOLDER]: as mount_db, with the daemon in a PID namespace where no caller has a pid.
# shellcheck disable=SC2120 # the argument is optional
mount_apart() {
    need_root
    need_program unshare pgrep
    unshare --pid --fork true || skip "cannot make a PID namespace"
    # shellcheck disable=SC2317 # mount_db calls it
    ydbfs() { exec unshare --pid --kill-child=TERM "$build_root/fs/ydbfs" "$@"; }
    # LeakSanitizer cannot find a process's threads in the /proc of another namespace.
    ASAN_OPTIONS=$ASAN_OPTIONS:detect_leaks=0 mount_db "${1:-mnt}"
    unset -f ydbfs
    # It is the daemon that must be told to stop, and not unshare.
    local file point
    file=$(daemon_file "${1:-mnt}" pid)
    read -r _ point <"$file"
    daemon_pid=$(pgrep -P "$daemon_pid")
    echo "$daemon_pid $point" >"$file"
}

mount_capitals() {
    mount_with 'set ^Capital("Belgium")="Brussels"' 'set ^Capital("Thailand")="Bangkok"' \
        'set ^Capital("Thailand",1350,1767)="Ayutthaya"'
}

# As make_db, but ^Far* is in the region FAR, which takes short keys and values and no empty
# subscripts.
make_two_regions() {
    ydbctl -g db.gld gde >/dev/null <<'END'
change -segment DEFAULT -file_name=db.dat
change -region DEFAULT -null_subscripts=always
add -segment FAR -file_name=far.dat
add -region FAR -dynamic_segment=FAR -key_size=64 -record_size=100 -null_subscripts=never
add -name Far* -region=FAR
END
    make_db
}

# outside LINE...: commands from a process that knows nothing of the mount.
outside() {
    ydbctl run "$@"
}

# stored [REFERENCE...]: the nodes, as any other process sees them.
# shellcheck disable=SC2120 # the arguments are optional
stored() {
    ydbctl extract "$@" | tail -n +3
}

# assert_stored [LINE...]: the whole database.
# shellcheck disable=SC2120 # the arguments are optional
assert_stored() {
    assert_equal "$(stored)" "$(printf '%s\n' "$@")"
}

# listing FOLDER: its names on one line, in the order of readdir.
listing() {
    # shellcheck disable=SC2012 # ls is what is being tried
    ls -AU -- "$1" | paste -s -d ' '
}

# assert_listing FOLDER NAMES
assert_listing() {
    assert_equal "$(listing "$1")" "$2"
}

assert_absent() {
    assert_fails 'No such file' stat -- "$1"
}

# attribute NAME PATH: user.ydb.NAME
attribute() {
    syscalls getxattr "$2" "user.ydb.$1"
}

# assert_waiting PID: it has not ended, and does not for a moment.
assert_waiting() {
    sleep 0.15
    is_running "$1" || fail "process $1 did not wait"
}

# assert_errno ERRNO CALL ARGUMENT...: one call of syscalls.c, in a process of its own.
assert_errno() {
    local result
    result=$(syscalls "${@:2}")
    [[ $result == "$1" ]] || fail "expected $1, got $result from: $(printf '%.100s ' "${@:2}")"
}

# assert_refused ERRNO LINE [FILE]: the write of that line to the control file fails so.
assert_refused() {
    assert_errno "$1" put "${3:-mnt/.ctl}" "$2"$'\n'
}

# The functions below share one process of syscalls.c. It keeps files open without the flush that
# each child of a shell would cause. `by=NAME call ...` uses another, one for each name.
declare -A calls_in calls_out calls_pid

# send_call CALL ARGUMENT...: does not wait for the result.
send_call() {
    local name=${by:-main} in out
    if [[ -z ${calls_in[$name]:-} ]]; then
        mkfifo "$TMPDIR/$name".{in,out}
        syscalls <"$TMPDIR/$name.in" >"$TMPDIR/$name.out" &
        # shellcheck disable=SC2034 # for the tests
        calls_pid[$name]=$!
        disown $!
        exec {in}>"$TMPDIR/$name.in" {out}<"$TMPDIR/$name.out"
        calls_in[$name]=$in calls_out[$name]=$out
    fi
    printf '%s\0' "$#" "$@" >&"${calls_in[$name]}"
}

# Sets $result.
await_call() {
    IFS= read -r -d '' -u "${calls_out[${by:-main}]}" result
}

# try_call CALL ARGUMENT...: sets $result.
try_call() {
    send_call "$@"
    await_call
}

# call CALL ARGUMENT...: it must succeed.
call() {
    try_call "$@"
    [[ ! $result =~ ^E[A-Z0-9]+$ ]] || fail "$result from: $*"
}

# assert_call RESULT CALL ARGUMENT...
assert_call() {
    try_call "${@:2}"
    [[ $result == "$1" ]] || fail "expected ${1@Q}, got ${result@Q} from: ${*:2}"
}
