#!/bin/bash
# Several processes on two mounts and the library at once, against a plain model: see model.c.
# shellcheck source=tests/mount/common.sh
. "$(dirname "$0")/common.sh"

use_default_newlines

# run_model RUN [FLAG]: the number of the run varies the seed.
run_model() {
    local seed=${YDBFS_TEST_SEED:-1}$1 flags=("${@:2}") steps=600
    [[ $engine == file ]] || flags+=(-l) steps=250
    echo "seed $seed"
    model "${flags[@]}" "$seed" "$(sized "$steps" 5000)" mnt second
}

test_every_value_read_or_stored_is_one_that_the_model_allows() {
    mount_with 'set ^model("keep")=1'
    mount_db second
    run_model 1
}

test_the_same_when_all_crowd_on_a_file_that_comes_and_goes() {
    mount_with 'set ^model("keep")=1'
    mount_db second
    run_model 3 -c
}

test_the_same_when_callers_have_no_pid() {
    mount_with 'set ^model("keep")=1'
    mount_apart second
    run_model 2 -p
}

test_the_same_when_such_callers_crowd() {
    mount_with 'set ^model("keep")=1'
    mount_apart second
    run_model 4 -cp
}

run_tests "$@"
