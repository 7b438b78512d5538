#!/bin/bash
# Spin checks every interleaving of the models here, and finds a fault when any one step is left out.
# shellcheck source=tests/support/harness.sh
. "$(dirname "$0")/../support/harness.sh"

time_limit=$((time_limit * 3))

# compile MODEL FAULTS: makes ./pan, for up to that many kills and power losses in a run.
compile() {
    need_program spin
    cp "$source_root/tests/model/$1.pml" .
    spin -DFAULTS="$2" -a "$1.pml" >/dev/null
    cc -O1 -w -DSAFETY -DNOREDUCE -o pan pan.c
}

# check_model MODEL STEPS: the model lists that many steps that can be left out.
check_model() {
    ./pan -E -m100000 >report
    assert_contains "$(cat report)" 'errors: 0'
    assert_fails '' grep -q -e 'not completed' -e 'too small' report
    local name number steps=0
    while read -r _ name number; do
        OMIT=$number ./pan -E -m100000 >report || true
        grep -q 'assertion violated' report || fail "nothing shows that $name is needed"
        steps=$((steps + 1))
    done < <(sed -n '/^\/\* Steps/,/^hidden byte omit/{/^#define/p}' "$1.pml")
    assert_equal "$steps" "$2"
}

test_commit_merge_and_recovery_need_each_of_their_steps() {
    compile journal "$([[ ${YDBFS_SOAK:-} == 1 ]] && echo 3 || echo 2)"
    check_model journal 9
}

test_a_commit_over_two_regions_needs_each_of_its_steps() {
    compile prepare 3
    check_model prepare 5
}

run_tests "$@"
