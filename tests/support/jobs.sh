# shellcheck shell=bash disable=SC2154 # harness.sh sets the variables
# Keeps a test's background jobs from failing unnoticed. Part of harness.sh.
#
# Bash's own `wait` returns 0 when it is given no job, and only the last status when it is given
# several. Bash also forgets a job that a signal ended. So the harness notes each job as it starts.

# Maps each job whose status nobody has collected to the shell that started it.
declare -A pending_jobs=()
# `jobs` knows a pipeline by its first process, and $! by its last. This maps last to first.
declare -A first_process=()
latest_job=''

track_jobs() {
    set -T
    trap '[[ ${!:-} == "$latest_job" ]] || note_new_jobs' DEBUG
}

# `jobs` also lists those with no simple command between them, as in `(a) & (b) &`. It must run in
# this shell, since a subshell is not told of the jobs that have ended.
note_new_jobs() {
    latest_job=$!
    local pid pids file=$test_box/jobs.$BASHPID
    jobs -p >"$file"
    mapfile -t pids <"$file"
    for pid in "${pids[@]}"; do
        [[ -z ${pending_jobs[$pid]:-} ]] || continue
        pending_jobs[$pid]=$BASHPID
        first_process[$!]=$pid
    done
    # A job that a signal has ended by now is no longer listed, but bash has reported it. A <(...)
    # is not listed either, and waiting for one can hang.
    local said=''
    [[ ${first_process[$!]:-} ]] || IFS= read -rd '' said <"$test_box/output" || :
    [[ ! $said =~ line\ [0-9]+:\ +$!\  ]] || pending_jobs[$!]=$BASHPID
}

# wait PID: returns the status of that one job, which is then the test's to judge.
wait() {
    (($# == 1)) || fail "wait takes one job: use wait_for_jobs"
    local job_status=0
    builtin wait "$1" || job_status=$?
    unset "pending_jobs[${first_process[$1]:-$1}]"
    return "$job_status"
}

# disown PID: neither wait_for_jobs nor the end of the test looks at this job.
disown() {
    builtin disown "$1" 2>/dev/null || :
    unset "pending_jobs[${first_process[$1]:-$1}]"
}

# wait_for_jobs [PID...]: waits for those jobs, or for all of this shell's. Each must succeed.
# shellcheck disable=SC2120 # the arguments are optional
wait_for_jobs() {
    local pid
    if (($# == 0)); then
        for pid in "${!pending_jobs[@]}"; do
            [[ ${pending_jobs[$pid]} != "$BASHPID" ]] || set -- "$@" "$pid"
        done
    fi
    for pid; do
        wait "$pid" || fail "status $? from the background job $pid"
    done
}

# kill_job PID: ends a job on purpose, with kill -9.
kill_job() {
    kill -KILL "$1"
    wait "$1" 2>/dev/null || :
}

# At the end of a test, a job may still be running, but none may have failed.
check_ended_jobs() {
    local pid
    for pid in "${!pending_jobs[@]}"; do
        is_running "$pid" || wait_for_jobs "$pid"
    done
}
