#!/bin/bash
# Binary extracts, with GT.M as the oracle in both directions.
# shellcheck disable=SC2016 # $C is M's
# shellcheck source=tests/support/harness.sh
. "$(dirname "$0")/../support/harness.sh"

contents() {
    ydbctl extract | tail -n +3
}

gtm() {
    gtmgbldir=$scratch/gtm.gld "$gtm_dist/$1" "${@:2}"
}

# empty_gtm BLOCK_SIZE KEY_SIZE [no]stdnullcoll
empty_gtm() {
    need_gtm
    rm -f gtm.*
    gtm mumps -run GDE >&2 <<END
change -segment DEFAULT -block_size=$1 -file=$scratch/gtm.dat
change -region DEFAULT -key_size=$2 -record_size=1048576 -null_subscripts=always -$3
END
    gtm mupip create
}

# empty_ours [no]stdnullcoll
empty_ours() {
    rm -f db.*
    ydbctl -g db.gld gde 'change -segment DEFAULT -file_name=db.dat' \
        "change -region DEFAULT -key_size=1019 -record_size=1048576 -null_subscripts=always -$1"
    make_db
}

gtm_contents() {
    rm -f gtm.zwr
    gtm mupip extract -freeze gtm.zwr >&2
    tail -n +3 gtm.zwr
}

# The shapes of keys, and values around the size of each system's blocks.
write_sample() {
    local subscript length digits
    digits=$(seq -s '' 30000)
    {
        printf 'label\n01-JAN-2025  00:00:00 ZWR\n^%%a=$C(0)\n'
        for subscript in '""' 0 1 100 -1 -12.5 .05 123456789012345678 "1$(printf %046d 0)" \
            "-1$(printf %046d 0)" ".$(printf %043d 1)" "-.$(printf %043d 1)" '"a"' '$C(0,1,2,255)'; do
            echo "^a($subscript)=\"\""
            echo "^a($subscript,\"\",$subscript)=$subscript"
        done
        for length in {480..495} {64975..64983}; do
            echo "^b($length)=\"${digits:0:length}\""
            echo "^b($length,1)=\$C(0)"
        done
        seq 500 | sed "s/.*/^c(\"$(printf %0300d 0)\",&)=&/"
    } >sample.zwr
}

test_each_system_loads_the_others_in_the_other_null_collation() {
    local pair theirs ours
    write_sample
    for pair in std:nostd nostd:std; do
        theirs=${pair%:*}nullcoll ours=${pair#*:}nullcoll
        empty_ours "$ours"
        ydbctl load sample.zwr
        contents >expected.here
        ydbctl extract --format binary >ours.bin 2>warning
        grep 'span blocks' warning
        ydbctl extract --format binary '%a:a,^b(:999),c' >short.bin

        empty_gtm 512 400 "$theirs"
        gtm mupip load sample.zwr
        gtm_contents >expected.there
        gtm mupip extract -freeze -format=binary gtm.bin
        empty_ours "$ours"
        ydbctl load gtm.bin
        contents | cmp - expected.here

        # When it converts the collation, mupip takes the pieces of a value for nodes, its own too.
        empty_gtm 4096 400 "$theirs"
        gtm mupip load -format=binary short.bin
        gtm_contents | cmp - <(grep -av '^^b(649' expected.there)
        empty_gtm 4096 400 "$ours"
        gtm mupip load -format=binary ours.bin
        gtm_contents | cmp - expected.here
    done
}

test_the_longest_key_with_the_longest_value_goes_both_ways() {
    empty_ours stdnullcoll
    printf '^a("%01010d")="%01048576d"\n' 0 0 >expected
    local length
    for length in {247..251} {503..506} {759..762} 1000; do # where the count of shared bytes steps
        printf '^b("%0*d",%d)="1"\n' "$length" 0 1 "$length" 0 2
    done >>expected
    ydbctl load expected
    ydbctl extract --format binary >ours.bin
    empty_gtm 4096 1019 stdnullcoll
    gtm mupip load ours.bin
    gtm mupip extract -freeze -format=binary gtm.bin
    ydbctl run 'kill ^a,^b'
    ydbctl load gtm.bin
    contents | cmp - expected
    printf '^c("%01011d")="%070000d"\n' 0 0 | ydbctl load -
    assert_fails 'mupip could not load it' bash -c 'ydbctl extract --format binary >part.bin'
    assert_fails 'cut short' ydbctl load part.bin
}

test_a_load_converts_for_each_region_and_an_extract_over_two_collations_fails() {
    ydbctl -g db.gld gde <<'END'
change -region DEFAULT -null_subscripts=always -stdnullcoll
add -name b -region=OLD
add -region OLD -dynamic_segment=OLD -null_subscripts=always -nostdnullcoll
add -segment OLD -file_name=old.dat
END
    make_db one.gld
    ydbctl run 'set ^a("")=1,^a(1)=2,^b("")=3,^b(1)=4'
    ydbctl extract --format binary >all.bin
    make_db
    ydbctl load all.bin
    assert_equal "$(contents | xargs)" '^a()=1 ^a(1)=2 ^b(1)=4 ^b()=3'
    assert_fails NULLCOLLDIFF ydbctl extract --format binary
    assert_equal "$stdout" ''
    ydbctl extract --format binary ^a | cut -b 70 | grep -a -m 1 -x 1
    ydbctl extract --format binary --region old | cut -b 70 | grep -a -m 1 -x 0
}

# change_byte FILE OFFSET BYTE: prints the file so changed.
change_byte() {
    head -c "$2" "$1"
    printf %b "$3"
    tail -c +$(($2 + 2)) "$1"
}

test_one_of_ours_that_is_cut_or_changed_anywhere_loads_nothing() {
    make_db one.gld
    ydbctl run 'set ^a(1)="x",^b=2'
    ydbctl extract --format binary >whole
    make_db
    local at
    for at in 28 60 $(seq 100 $(($(wc -c <whole) - 1))); do
        head -c "$at" whole >bad
        assert_fails 'nothing was loaded' ydbctl load --skip-bad bad
        change_byte whole "$at" '\x7E' >bad
        cmp -s bad whole || assert_fails 'nothing was loaded' ydbctl load --skip-bad bad
    done
    assert_equal "$(contents)" ''
    cat whole whole | ydbctl load -
    assert_equal "$(contents)" $'^a(1)="x"\n^b="2"'
}

test_one_of_theirs_is_refused_if_cut_encrypted_or_in_a_custom_collation() {
    empty_gtm 512 64 stdnullcoll
    gtm mumps -run %XCMD 'set ^a(1)=1,^a(2)=$justify("",1200)'
    gtm mupip extract -freeze -format=binary whole
    make_db
    local first_block=$((110 + $(od -An -tu2 -j 108 -N 2 whole))) at
    for at in 102 103 108 115 "$first_block" $(($(wc -c <whole) - 1)); do
        assert_fails 'cut short' ydbctl load - < <(head -c "$at" whole)
    done
    assert_fails 'is encrypted' ydbctl load - < <(change_byte whole 27 9)
    assert_fails '^a is in a custom collation' ydbctl load - < <(change_byte whole 104 '\1')
    assert_fails '^a is in a custom collation' ydbctl load - < <(change_byte whole 105 '\1')
    assert_fails 'record 3: the binary extract is damaged' ydbctl load - < <(change_byte whole 116 '\xF0')
    assert_fails 'is a binary extract' ydbctl load --format zwr whole
    assert_equal "$(contents)" ''

    # Level 4 differs in the width of the header's numbers.
    {
        printf '\x5C\0GDS BINARY EXTRACT LEVEL 42006041410290500512012000006400001%-32s' label
        tail -c +103 whole
    } | ydbctl load -
    contents | cmp - <(gtm_contents)
}

# mupip writes a whole block again if its nodes have moved since it wrote the last one.
test_one_of_theirs_that_was_made_during_updates_may_repeat_nodes() {
    empty_gtm 512 64 stdnullcoll
    gtm mumps -run %XCMD 'set ^a(1)=1,^a(3)=3'
    gtm mupip extract -freeze -format=binary earlier
    gtm mumps -run %XCMD 'set ^a(1)="new",^a(2)=2,^a(4)=4'
    gtm mupip extract -freeze -format=binary later
    make_db
    assert_fails 'out of order' ydbctl load - < <(cat later && tail -c +109 earlier)
    assert_fails 'out of order' ydbctl load - < <(cat later && tail -c +109 later)
    (cat earlier && tail -c +109 later) | ydbctl load -
    contents | cmp - <(gtm_contents)
}

test_the_label_has_the_character_set_that_mupip_insists_on() {
    make_db
    ydbctl extract --format binary --chset utf-8 | cut -b 71-76 | grep -a -x 'UTF-8 '
}

run_tests "$@"
