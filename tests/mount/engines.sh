# shellcheck shell=bash
# Part of common.sh. $YDBFS_TEST_ENGINE chooses the engine that make_db uses: file, which is the
# default, postgres or live. meson.build lists the test files that hold on all three.
engine=${YDBFS_TEST_ENGINE:-file}

# only_on ENGINE...: skips the test on any other.
only_on() {
    [[ " $* " == *" $engine "* ]] || skip "not for the $engine engine"
}

# assert_shown FILE CONTENTS: assert_file, after a change that was not made through that mount.
assert_shown() {
    [[ $engine == file ]] || eventually has_contents "$@"
    assert_file "$@"
}

has_contents() {
    cmp -s -- "$1" <(printf %s "$2")
}

# Has later mounts treat newlines in the way that is the default for the engine.
use_default_newlines() {
    [[ $engine != live ]] || mount_options=(-o write)
}

case $engine in
file) ;;
postgres)
    # The tests of a file take turns at one server, which ends when they have.
    cluster=$source_root/tests/postgres/cluster
    if [[ -z ${YDBFS_TEST_NAME:-} ]] && "$cluster" programs >/dev/null; then
        YDBFS_SERVER=$("$cluster" new $$)/primary || bail_out "initdb failed"
        "$cluster" start "$YDBFS_SERVER" || bail_out "the server did not start"
        export YDBFS_SERVER
    fi
    make_db() {
        [[ ${YDBFS_SERVER:-} ]] || missing "PostgreSQL (postgresql) is not installed"
        unset "${!PG@}"
        export ydb_gbldir="postgresql://app@/app?host=$YDBFS_SERVER"
        "$("$cluster" programs)/psql" -Xq "$ydb_gbldir" -c 'drop schema if exists ydbfs cascade' \
            2>/dev/null
        ydbctl create >/dev/null
    }
    ;;
live)
    # shellcheck source=tests/live/common.sh
    . "$source_root/tests/live/common.sh"
    make_db() {
        make_site
    }
    # M cannot keep a newline beside a value. With "raw", files still read back as they were written.
    mount_options=(-o 'write,newline=raw')
    ;;
*)
    bail_out "YDBFS_TEST_ENGINE must be file, postgres or live"
    ;;
esac
