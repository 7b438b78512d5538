# shellcheck shell=bash disable=SC2154 # harness.sh sets the variables
# For the tests of an engine whose calls are round trips: see habits.c.

# Each run takes the lock that the one before it had, and so shows that it was freed.
assert_habits_do_no_harm() {
    local habits=$build_root/tests/engine/habits commits round rounds=6
    commits=$("$habits" cancel)
    assert_equal "$(ydbctl run 'get ^a; get ^b')" "$commits"$'\n'"$commits"
    [[ ${YDBFS_SOAK:-} != 1 ]] || rounds=300
    for ((round = 0; round < rounds; round++)); do
        "$habits" exit $((1 + RANDOM % 3000))
    done
    "$habits" closed
    assert_equal "$(ydbctl run 'get ^a')" "$(ydbctl run 'get ^b')"
}
