#!/bin/bash
# Several processes on two mounts and the library at once, against a plain model: see model.c.
# shellcheck source=tests/mount/common.sh
. "$(dirname "$0")/common.sh"

# run_model RUN: the number of the run varies the seed.
run_model() {
    local seed=${YDBFS_TEST_SEED:-1}$1
    echo "seed $seed"
    outside 'set ^model("keep")=1'
    model "$seed" "$(sized 800 10000)" 0 mnt second
}

test_every_value_read_or_stored_is_one_that_the_model_allows() {
    mount_with
    mount_db second
    run_model 1
}

test_the_same_when_callers_have_no_pid() {
    mount_with
    mount_apart second
    run_model 2
}

run_tests "$@"
