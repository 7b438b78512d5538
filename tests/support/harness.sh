# shellcheck shell=bash
# The harness of the shell tests. A test file is executable, and reads:
#
#     #!/bin/bash
#     # What this file covers.
#     # shellcheck source=tests/support/harness.sh
#     . "$(dirname "$0")/../support/harness.sh"
#
#     test_a_written_value_reads_back() {
#         make_db
#         mount_db
#         mkdir mnt/a
#         echo 1 >mnt/a/b
#         assert_equal "$(cat mnt/a/b)" 1
#     }
#
#     run_tests "$@"
#
# `FILE` runs every test_* function and prints TAP; `FILE NAME...` runs those named. The programs
# come from $YDBFS_BUILD, else from build/. YDBFS_KEEP=1 keeps the scratch folders.
#
# Each test is a process of its own in an empty folder, $scratch, with its own HOME and TMPDIR, no
# ydb_* or gtm* variable, and LC_ALL=C. It has $time_limit seconds, which a file may set. Afterwards
# whatever it mounted is unmounted and whatever it started is killed, however it ended.
#
# A test fails when any command fails: in a pipeline, a $(...) or a background job too. So write
# `|| true` where failure is fine, and `sed -n 1p` for `head -n 1`, which breaks its pipe. Bash
# overlooks `! COMMAND` and the left side of `&&`: use assert_fails, and separate lines.
# Wait for background jobs with wait_for_jobs, and end one on purpose with kill_job (jobs.sh).

# What runs for every test keeps to bash's builtins where it can: hundreds of tests share the time.
if [[ ${YDBFS_TEST_NAME:-} ]]; then
    source_root=$YDBFS_TEST_ROOT build_root=$YDBFS_BUILD test_file=$0
else
    source_root=$(realpath "${BASH_SOURCE[0]%/*}/../..")
    build_root=$(realpath -m "${YDBFS_BUILD:-$source_root/build}")
    test_file=$(realpath "$0")
fi
time_limit=60
[[ ${YDBFS_SOAK:-} != 1 ]] || time_limit=3600

# shellcheck source=tests/support/assertions.sh
. "$source_root/tests/support/assertions.sh"
# shellcheck source=tests/support/fixtures.sh
. "$source_root/tests/support/fixtures.sh"
# shellcheck source=tests/support/jobs.sh
. "$source_root/tests/support/jobs.sh"

# A test and its supervisor share the folder $test_box: the test leaves its verdict there as a file
# (passed, skipped, failed), which works from any subshell.

isolate_environment() {
    unset "${!ydb_@}" "${!gtm@}" "${!JBC@}" "${!JEDI@}" CDPATH
    scratch=$test_box/scratch
    export HOME=$test_box/home XDG_DATA_HOME=$test_box/home/.local/share TMPDIR=$test_box/tmp
    export LC_ALL=C
    # The last folder is where Meson puts the helper programs of this test file.
    local folder=${test_file%/*}
    export PATH=$build_root/fs:$build_root/src/tool:$build_root${folder#"$source_root"}:$PATH
    # Reports go to files, so that those of daemons and of commands meant to fail are seen too.
    local log=log_path=$test_box/tmp/sanitizer
    export ASAN_OPTIONS=${ASAN_OPTIONS:+$ASAN_OPTIONS:}$log:handle_abort=1
    export UBSAN_OPTIONS=$log:halt_on_error=1:abort_on_error=1:print_stacktrace=1
    umask 022
    cd "$scratch" || exit
}

on_failed_command() {
    [[ -e $test_box/failed || -e $test_box/skipped ]] || fail "status $1 from: $2"
}

run_test_body() {
    isolate_environment
    set -eEuo pipefail
    shopt -s inherit_errexit
    trap 'on_failed_command $? "$BASH_COMMAND"' ERR
    track_jobs
    "$1"
    check_ended_jobs
    # Background jobs may fail as their mount goes away; that is no longer the test's business.
    [[ -e $test_box/failed ]] || : >"$test_box/passed"
    trap - ERR DEBUG
    cd /
    stop_daemons
}

# Runs a test under its time limit and cleans up. It has a process group of its own, so it does so
# even when the file's main process is killed.
supervise() {
    set +m
    local group status=0
    mkdir -m 755 "$test_box" "$test_box"/{scratch,home,daemons}
    mkdir -m 1777 "$test_box/tmp"
    YDBFS_TEST_NAME=$1 YDBFS_TEST_BOX=$test_box YDBFS_TEST_ROOT=$source_root YDBFS_BUILD=$build_root \
        timeout -s KILL "$time_limit" bash "$test_file" </dev/null >"$test_box/output" 2>&1 &
    group=$!
    trap 'kill -KILL -- "-$group"' TERM
    wait "$group" || status=$?
    trap '' TERM PIPE
    kill -KILL -- "-$group"
    force_unmount_below "$test_box"
    report "$1" "$2" "$status"
    status=$?
    if [[ ${YDBFS_KEEP:-} == 1 ]]; then
        echo "# kept $test_box"
    elif ! rm -rf --one-file-system "$test_box"; then
        chmod -R u+rwX "$test_box"
        rm -rf --one-file-system "$test_box"
    fi
    return "$status"
} 2>/dev/null

report() {
    local title="$2 - ${1#test_}" status=$3 reports=''
    if compgen -G "$test_box/tmp/sanitizer.*" >/dev/null; then
        reports=$(cat "$test_box"/tmp/sanitizer.*)
    fi
    if [[ -z $reports && $status == 0 && -e $test_box/passed ]]; then
        echo "ok $title"
    elif [[ -z $reports && -e $test_box/skipped && ! -e $test_box/failed ]]; then
        echo "ok $title # SKIP $(<"$test_box/skipped")"
    else
        echo "not ok $title"
        {
            tail -q -n 100 "$test_box/output" "$test_box"/daemons/*.log
            [[ -z $reports ]] || echo "$reports"
            [[ $status != 137 ]] || echo "killed, or past its limit of $time_limit seconds"
            cat "$test_box/failed" || echo "ended with status $status"
        } | cat -v | sed 's/^/#   /'
        return 1
    fi
}

# In the order of the file.
list_tests() (
    shopt -s extdebug
    # shellcheck disable=SC2046 # one word for each function
    declare -F $(compgen -A function test_) | grep ^test_ | sort -s -n -k 2,2 | cut -d ' ' -f 1
)

bail_out() {
    echo "Bail out! $*"
    exit 1
}

run_tests() {
    if [[ ${YDBFS_TEST_NAME:-} ]]; then
        test_box=$YDBFS_TEST_BOX
        set -- "$YDBFS_TEST_NAME"
        unset YDBFS_TEST_NAME YDBFS_TEST_BOX YDBFS_TEST_ROOT
        run_test_body "$1"
        return
    fi

    local name names number=0 result=0 supervisor boxes
    name=$(grep -o '^test_[A-Za-z0-9_]*()' "$test_file" | sort | uniq -d)
    [[ -z $name ]] || bail_out "defined twice: $name"
    names=("${@#test_}")
    names=("${names[@]/#/test_}")
    (($#)) || mapfile -t names < <(list_tests)
    ((${#names[@]})) || bail_out "no test_* function in $test_file"

    for name in "${names[@]}"; do
        declare -F "$name" >/dev/null || bail_out "no such test: $name"
    done

    boxes=$(realpath "$(mktemp -d -t ydbfs-test.XXXXXX)") || bail_out "no scratch folder"
    chmod 755 "$boxes"
    mkfifo "$boxes/silence"
    # shellcheck disable=SC2064 # the variable is gone by then
    trap "rm ${boxes@Q}/silence; rmdir --ignore-fail-on-non-empty ${boxes@Q}" EXIT
    trap 'kill "$supervisor"; builtin wait; exit 130' INT TERM HUP
    echo "1..${#names[@]}"
    for name in "${names[@]}"; do
        number=$((number + 1))
        test_box=$boxes/$number
        set -m
        supervise "$name" "$number" &
        supervisor=$!
        set +m
        wait "$supervisor" || result=1
    done
    return "$result"
}
