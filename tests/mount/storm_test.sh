#!/bin/bash
# Outside changes and busy tools on two mounts at once.
# shellcheck disable=SC2016 # the quoted scripts are for another shell
# shellcheck source=tests/mount/common.sh
. "$(dirname "$0")/common.sh"

# Nodes vanish and change type under these tools, so they may fail, but only in those ways.
churn='until [ -e stop ]; do
    for n in 0 1 2 3; do
        m=$(((n + $2) % 4))
        case $2 in
        1) find "$1" -type f -exec cat {} + ; ls -lR "$1" ;;
        2) mv -T "$1/storm/$n" "$1/storm/$m"; mv -T "$1/storm/$m/$n" "$1/storm/$n@@/$m" ;;
        3) rm -r "$1/storm/$n"; mkdir -p "$1/storm/$n/$m"; echo x >>"$1/storm/$m@@/$n"
           echo "kill ^storm($m,$n); set ^storm($n,$m,1)=1" >"$1/.ctl" ;;
        esac
    done
done >/dev/null 2>>complaints; true'

# What the kernel has cached for every name that the storm can touch, and then the contents. An
# empty directory is its own mount's, and makes a node with a value a directory there.
survey() (
    cd "$1"
    for path in storm/{0..3}{,/{0..3}{,/{0..3}}}; do
        [[ -f $path ]] || path+=/_value
        [[ ! -f $path ]] || echo "${path%/_value} $(stat -c '%s %.9Y' "$path")"
    done
    { grep -r '' . || true; } | sed 's|/_value:|:|' | sort
)

test_a_storm_leaves_no_deadlock_no_crash_and_no_stale_entry() {
    mount_with
    mount_db second
    client storm "${YDBFS_TEST_SEED:-1}" &
    for job in 1 2 3; do
        bash -c "$churn" churn mnt "$job" &
        dash -c "$churn" churn second "$job" &
    done
    sleep "$(sized 3 120)"
    touch stop
    wait_for_jobs

    mount_db fresh
    sleep 0.2
    expected=$(survey fresh)
    assert_equal "$(survey mnt)" "$expected"
    assert_equal "$(survey second)" "$expected"
    assert_equal "$(grep -E 'Input/output|not connected|Bad |Cannot alloc' complaints || true)" ''
    ydbctl check >/dev/null
}

run_tests "$@"
