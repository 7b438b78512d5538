#!/bin/bash
# ydbctl extract: what it chooses, how it writes it, and when it cannot.
# shellcheck disable=SC2016 # $C is M's
# shellcheck source=tests/support/harness.sh
. "$(dirname "$0")/../support/harness.sh"

body() {
    ydbctl extract "$@" | tail -n +3
}

# The references that extract chooses, on one line.
chosen() {
    body "$@" | cut -d = -f 1 | paste -s -d ' '
}

load_many() {
    seq 50000 | sed 's/.*/^a(&)="old"/' >many
    ydbctl load many
}

test_the_header_is_a_label_and_a_date() {
    make_db
    local date='[0-3][0-9]-[A-Z]{3}-[0-9]{4}  [0-9:]{8}'
    ydbctl extract | paste -s | grep -Ex $'ydbfs EXTRACT\t'"$date ZWR"
    ydbctl extract --format go | paste -s | grep -Ex $'ydbfs EXTRACT\t'"$date"
    ydbctl extract --chset utf-8 | paste -s | grep -Ex $'ydbfs EXTRACT UTF-8\t'"$date ZWR"
}

test_references_choose_nodes_once_each_and_in_order() {
    make_db
    printf '%s=1\n' ^W ^X '^X(1)' '^X(1,"a")' '^X(10)' '^X("*")' ^XA ^Xb ^Y | ydbctl load -
    assert_equal "$(chosen ^X)" '^X ^X(1) ^X(1,"a") ^X(10) ^X("*")'
    assert_equal "$(chosen '^X(1)')" '^X(1) ^X(1,"a")'
    assert_equal "$(chosen '^X("*")' 'X("1","a")')" '^X(1,"a") ^X("*")'
    assert_equal "$(chosen 'X*')" '^X ^X(1) ^X(1,"a") ^X(10) ^X("*") ^XA ^Xb'
    assert_equal "$(chosen Y '^X(1)' '^X*' XA W W)" "$(chosen)"
    assert_equal "$(chosen '*')" "$(chosen)"
    assert_status 0 body 'V*' '^X(2)'
    assert_equal "$stdout" ''
    assert_contains "$stderr" 'no node matches'
}

test_regions_are_merged_in_the_order_of_names() {
    ydbctl -g db.gld gde >/dev/null <<'END'
add -name B* -region=OTHER
add -region OTHER -dynamic_segment=OTHER
add -segment OTHER -file_name=other.dat
END
    make_db
    printf '%s=1\n' ^C ^Bb ^A ^B | ydbctl load -
    assert_equal "$(chosen)" '^A ^B ^Bb ^C'
    assert_equal "$(chosen 'B*')" '^B ^Bb'
}

test_a_wrong_call_is_status_2_and_writes_nothing() {
    make_db
    local wrong
    for wrong in '^X(1' '^X(1)*' 'X*Y' 1X '' --format=xml --chset=latin1; do
        assert_status 2 ydbctl extract "$wrong"
        assert_equal "$stdout" ''
    done
}

test_utf8_mode_comes_from_the_option_or_the_environment() {
    make_db
    ydbctl load - <<<'^a("ไ")="é"_$C(133,10)'
    local bytes=$'^a("\xE0\xB9"_$C(132))="é"_$C(133,10)' text='^a("ไ")="é"_$ZCH(133)_$C(10)'
    assert_equal "$(body)" "$bytes"
    assert_equal "$(body --chset UTF-8 '^a($C(3652))')" "$text"
    assert_equal "$(ydb_chset=UTF-8 body)" "$text"
    assert_equal "$(ydb_chset=UTF-8 body --chset m)" "$bytes"
}

test_every_format_loads_back() {
    local options
    make_db
    ydbctl load - <<<$'^a=""\n^a("",$C(10,200))="^b"_$C(0,133,255,13)\n^b("é")=" é "\n^c=""'
    for options in --format={zwr,go}\ --chset={m,utf-8}; do
        rm -f copy.*
        ydbctl -g copy.gld create >/dev/null
        # shellcheck disable=SC2086 # two words
        ydbctl extract $options | ydbctl -g copy.gld load -
        assert_equal "$(body -g copy.gld)" "$(body)"
    done
}

test_go_refuses_a_newline_before_it_writes_anything() {
    make_db
    load_many
    ydbctl load - <<<'^z("k")="two"_$C(10)_"lines"'
    assert_status 1 ydbctl extract --format go
    assert_contains "$stderr" '^z("k") holds a newline'
    assert_equal "$stdout" ''
}

test_an_extract_is_one_snapshot_and_holds_up_no_writer() {
    make_db
    load_many
    ydbctl extract | {
        read -r _
        read -r _
        ydbctl run 'set ^a(49999)="new"; kill ^a(50000); set ^b=1'
        ydbctl load - <<<'^a(49998)="new"'
        cmp - many
    }
    assert_equal "$(body '^a(49998)' ^b)" $'^a(49998)="new"\n^b="1"'
}

# About 20 MB, which is more than waits in memory.
load_long_values() {
    seq 20000 | sed "s/.*/^a(&)=\"$(printf '%01000d' 0)\"/" >long
    ydbctl load long
}

has_no_database_open() {
    [[ $(readlink "/proc/$1/fd/"*) != *.dat* ]]
}

test_an_extract_lets_go_of_the_database_before_a_slow_reader_has_it_all() {
    make_db
    load_long_values
    mkfifo pipe
    ydbctl extract >pipe &
    local extract=$!
    {
        read -r _
        read -r _
        eventually has_no_database_open "$extract"
        ydbctl run 'kill ^a'
        cmp - long
    } <pipe
    wait "$extract"
}

# shellcheck disable=SC2094 # the reader waits for the warning
test_without_room_for_a_work_file_an_extract_waits_for_its_reader() {
    make_db
    load_long_values
    TMPDIR=$PWD/missing ydbctl extract 2>errors | {
        eventually grep -q 'the extract waits for its reader' errors
        tail -n +3 | cmp - long
    }
}

test_output_that_cannot_be_written_is_an_error() {
    make_db
    load_many
    assert_fails 'No space left' bash -c 'ydbctl extract >/dev/full'
    assert_fails 'Broken pipe' bash -o pipefail -c 'ydbctl extract | true'
    assert_fails 'Bad file descriptor' bash -c 'ydbctl extract >&-'
    body | cmp - many
}

run_tests "$@"
