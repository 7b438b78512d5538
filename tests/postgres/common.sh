# shellcheck shell=bash
# The mount's harness, and real PostgreSQL servers: see the script `cluster`. A file ends with
# run_server_tests in place of run_tests.
# shellcheck source=tests/mount/common.sh
. "${BASH_SOURCE[0]%/*}/../mount/common.sh"

cluster() {
    "$source_root/tests/postgres/cluster" "$@"
}

# initdb is slow, so the tests of one file copy one server.
run_server_tests() {
    if [[ -z ${YDBFS_TEST_NAME:-} ]] && cluster programs >/dev/null; then
        YDBFS_TEMPLATE=$(cluster new $$) || bail_out "initdb failed"
        export YDBFS_TEMPLATE
    fi
    local outermost=${YDBFS_TEST_NAME:-yes}
    if [[ $outermost != yes ]]; then
        run_tests "$@"
        [[ -z ${servers:-} ]] || cluster remove "$servers"
        return
    fi
    run_tests "$@"
    local result=$?
    [[ -z ${YDBFS_TEMPLATE:-} ]] || cluster remove "$YDBFS_TEMPLATE"
    return "$result"
}

# start_server [SETTING...]: sets $servers, $primary and $url, which becomes $ydb_gbldir.
# shellcheck disable=SC2120 # the arguments are optional
start_server() {
    [[ ${YDBFS_TEMPLATE:-} ]] || missing "PostgreSQL (postgresql) is not installed"
    unset "${!PG@}"
    servers=$(cluster new $$ "$YDBFS_TEMPLATE")
    primary=$servers/primary
    url="postgresql://app@/app?host=$primary"
    export ydb_gbldir=$url
    PATH=$PATH:$(cluster programs)
    psql=${PATH##*:}/psql
    printf '%s\n' "$@" >>"$primary/postgresql.conf"
    cluster start "$primary"
}

# serve_with [LINE...]: a server with one region, filled by these commands.
# shellcheck disable=SC2120 # the arguments are optional
serve_with() {
    start_server
    ydbctl create
    (($# == 0)) || ydbctl run "$@"
}

# make_two_tables URL: db.gld becomes $ydb_gbldir, with ^Far* in a second region of that database.
make_two_tables() {
    ydbctl -g db.gld gde >/dev/null <<END
change -segment DEFAULT -file_name=$1
add -segment FAR -file_name=$1
add -region FAR -dynamic_segment=FAR
add -name Far* -region=FAR
END
    make_db
}

# sql STATEMENT...: as the superuser, in the database "app" of $primary.
sql() {
    "$psql" -XAtq -v ON_ERROR_STOP=1 -h "$primary" -U admin -d app "${@/#/--command=}"
}

# cut_connections: ends the session of every client of ours.
cut_connections() {
    sql "select pg_terminate_backend(pid, 30000) from pg_stat_activity where usename = 'app'" >/dev/null
}

# assert_refused PART COMMAND...: it fails with one line, which has that part and no password.
assert_refused() {
    assert_fails "$@"
    assert_lacks "$stderr" $'\n'
    assert_lacks "$stdout$stderr" s3cret
}

# start_program: `ydbctl run` as a program that stays connected. Sets $program and $to_program.
start_program() {
    mkfifo commands
    ydbctl run <commands >answers 2>complaint &
    program=$!
    exec {to_program}>commands
}

# tell LINE ANSWER
tell() {
    echo "$1" >&"$to_program"
    eventually prints "$2" tail -n 1 answers
}

# assert_program_fails PART
assert_program_fails() {
    exec {to_program}>&-
    if wait "$program"; then
        fail "the program did not fail"
    fi
    assert_contains "$(<complaint)" "$1"
}
