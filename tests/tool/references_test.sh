#!/bin/bash
# References as M programmers type them, and paths in a mount.
# shellcheck disable=SC2016 # $C is M's
# shellcheck source=tests/support/harness.sh
. "$(dirname "$0")/../support/harness.sh"

fill() {
    make_db
    printf '%s=1\n' ^A ^B ^D '^D(1)' '^D(1,0)' '^D(1,0,5)' '^D(1,1)' '^D(3,0)' '^D(20,0)' '^D(21,0)' \
        '^D("B","a/b")' '^D("B","x,y")' ^E ^EA ^F >all.zwr
    ydbctl load all.zwr
}

names() {
    tail -n +3 | cut -d = -f 1 | paste -s -d ' '
}

# chooses EXPECTED REF...: in extract, and in load --select.
chooses() {
    assert_equal "$(ydbctl extract "${@:2}" | names)" "$1"
    local options=("${@:2}")
    rm -f copy.*
    ydbctl -g copy.gld create
    ydbctl -g copy.gld load "${options[@]/#/--select=}" all.zwr
    assert_equal "$(ydbctl -g copy.gld extract | names)" "$1"
}

test_an_open_reference_or_a_star_chooses_the_subtree() {
    fill
    local reference
    for reference in '^D(1,' '^D(1,*)' 'D(1)' '^D( 1 )'; do
        chooses '^D(1) ^D(1,0) ^D(1,0,5) ^D(1,1)' "$reference"
    done
    chooses "$(ydbctl extract ^D | names)" '^D('
}

test_ranges_include_both_ends() {
    fill
    chooses '^D(1,0) ^D(1,0,5) ^D(3,0) ^D(20,0)' '^D(1:20,0)'
    chooses '^D(21,0) ^D("B","a/b") ^D("B","x,y")' '^D(20.5:)'
    chooses '^D(1,1)' '^D(:2,1)'
    chooses '^D(1,0,5)' '^D(,*,5)'
    chooses '^E ^EA' 'E:E*'
    chooses '^A ^B' '^%:^C'
    chooses '^E' 'DZ:E'
    chooses '^D(3,0)' '*(2:3)'
}

test_lists_give_each_node_once_and_in_order() {
    fill
    chooses '^A ^D("B","x,y") ^F' 'F, ^D("B","x,y"),A,F'
    chooses '^B ^D(3,0)' '^D(3,^B'
    chooses '^D(1,1) ^D(3,0) ^D(20,0) ^D(21,0)' '^D(3:21)' '^D(2:20,0)' '^D(1:3,1)'
}

test_the_empty_subscript_keeps_its_place_in_the_historical_collation() {
    ydbctl -g db.gld gde 'change -region DEFAULT -null_subscripts=always -nostdnullcoll'
    make_db
    ydbctl run 'set ^a(1)=1,^a(9)=1,^a("")=1,^a("b")=1,^a("c")=1'
    assert_equal "$(ydbctl extract '^a("b"),^a(""),^a(1)' | names)" '^a(1) ^a("") ^a("b")'
    assert_equal "$(ydbctl extract '^a(5:"b")' | names)" '^a(9) ^a("b")'
}

test_a_wrong_reference_says_what_is_wrong() {
    fill
    assert_fails 'ends before it starts' ydbctl extract '^D(20:1)'
    assert_fails 'ends before it starts' ydbctl extract E:A
    assert_fails 'double quotes around a string' ydbctl extract '^D(B)'
    assert_fails 'in no ydbfs mount' ydbctl extract ./D
    assert_status 2 ydbctl load --select 'A,' all.zwr
    assert_status 0 ydbctl load --select Z all.zwr
    assert_contains "$stderr" 'no node matches'
}

test_a_path_in_a_mount_names_the_node_and_the_database() {
    fill
    mount_db 'my mnt'
    ydbctl -g other.gld create
    export ydb_gbldir=$PWD/other.gld
    assert_equal "$(ydbctl extract 'my mnt/D/1/0/' 'my mnt/D/B/a%2Fb' 'my mnt/A@@' | names)" \
        '^A ^D(1,0) ^D(1,0,5) ^D("B","a/b")'
    assert_equal "$(cd 'my mnt/D/3' && ydbctl extract . ../20 | names)" '^D(3,0) ^D(20,0)'
    assert_equal "$(ydbctl -g db extract 'my mnt/' | wc -l)" 17
    ydbctl load --into 'my mnt/new/1' - <<<'{"k":"v"}'
    ydbctl -g db.gld run 'expect ^new(1,"k")="v"'
    assert_fails 'but -g names' ydbctl -g other.gld extract 'my mnt/D'
    assert_fails '.ctl is not a global' ydbctl extract 'my mnt/.ctl'
}

test_zwrite_data_and_order_answer_as_m_does() {
    fill
    assert_equal "$(ydbctl run 'zwrite ^D(1); zwrite ^A,^Z; zwrite ^D(:3,0)' | xargs)" \
        '^D(1)=1 ^A=1 ^D(1,0)=1 ^D(3,0)=1'
    assert_equal "$(ydbctl run --raw 'get ^A; zwrite ^D("B",*)')" \
        $'1\n^D("B","a/b")=1\n^D("B","x,y")=1'
    assert_equal "$(ydbctl run 'data ^A; data ^D(3); data ^D; data ^Z' | xargs)" '1 10 11 0'
    assert_equal "$(ydbctl run 'order ^D(""); order ^D(21); order ^D("B"); order ^D("") -1' \
        'order ^D(3),-1; order ^B' | paste -s -d ' ')" '1 "B" "" "B" 1 "^D"'
    assert_equal "$(ydbctl run 'set ^A(1)="x"_$C(10); zwrite ^A' '# a comment; kill ^A')" \
        $'^A=1\n^A(1)="x"_$C(10)'
    assert_fails 'the direction' ydbctl run 'order ^D(1) 2'
    assert_fails 'expected' ydbctl run 'zwrite ^D*'
    mount_db
    exec 3<>mnt/.ctl
    echo 'zwrite ^D(3,*); data ^A' >&3
    assert_equal "$(head -n 2 <&3)" $'^D(3,0)=1\n11'
}

run_tests "$@"
