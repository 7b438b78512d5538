#!/bin/bash
# The programs and scripts of the folder that serves as $ydb_dist.
# shellcheck disable=SC2016 # the dollars are for other shells
# shellcheck source=tests/support/harness.sh
. "$(dirname "$0")/../support/harness.sh"

dist=$build_root/src/ydb_dist

# run_site FOLDER DIST
run_site() {
    mkdir "$1"
    (cd "$1" && gtm_dist=$2 sh "$source_root/tests/api/site.sh" >../"$1.txt")
}

test_a_sites_script_does_the_same_as_with_gtm() {
    need_gtm
    run_site theirs "$gtm_dist"
    run_site ours "$dist"
    diff theirs.txt ours.txt
    assert_contains "$(<ours.txt)" '^Teapot(1)="pot"'
}

# refuses WORDS PROGRAM ARGUMENT...
refuses() {
    assert_fails "$1" "$dist/$2" "${@:3}"
    [[ $stderr != *$'\n'* && -z $stdout ]] || fail "more than one line from ${*:2}: $stdout$stderr"
}

test_m_code_and_all_else_is_refused_in_one_line() {
    make_db
    ydbctl run 'set ^a=1'
    ydbctl extract >a.zwr
    ydbctl run 'kill ^a'
    refuses 'no M code' yottadb -run %XCMD 'write 1'
    refuses 'no M code' mumps -direct
    refuses 'no M code' mumps routine.m
    refuses 'no M code' yottadb
    refuses 'not journal' mupip journal -recover -backward '*'
    refuses 'load -begin' mupip load -begin=3 a.zwr
    refuses 'format=goq' mupip load -format=goq a.zwr
    refuses 'backup -incremental' mupip backup -incremental '*' .
    refuses 'the database file itself' mupip backup -replace '*' .
    refuses 'set -replication' mupip set -replication=on -region '*'
    refuses 'set -read_only' mupip set -read_only -region '*'
    refuses 'null collation' mupip set -nostdnullcoll -region '*'
    refuses 'short for any of' mupip set -re DEFAULT
    refuses 'either -region' mupip integ
    refuses 'not add' dse add -block=3
    refuses 'dump -block' dse dump -block=3
    refuses 'change -freeze' dse change -fileheader -freeze=true
    refuses 'no region NO' dse <<<$'find -region=no\nchange -fileheader -null_subscripts=never'
    assert_contains "$(ydbctl info)" always
    assert_equal "$(ydbctl extract | sed 1,2d)" ''
    assert_equal "$(echo *)" 'a.zwr db.dat db.gld'
}

test_names_with_spaces_quotes_and_dollars_stay_names() {
    local odd='a "b" $HOME; c'
    mkdir "$odd"
    make_db "$odd/db.gld"
    ydbctl run 'set ^a=1'
    "$dist/mupip" set -file "$odd/db.dat" -key_size=99
    "$dist/mupip" backup DEFAULT "$odd/copy.dat"
    "$dist/mupip" integ "$odd/copy.dat"
    "$dist/mupip" extract -label='$(id) %s' "$odd/out"
    assert_equal "$(sed 2d "$odd/out")" $'$(id) %s\n^a="1"'
    assert_contains "$("$dist/dse" dump -f 2>&1 | tr -s ' ')" 'Maximum key size 99'
    assert_equal "$(cd "$odd" && echo *)" 'copy.dat db.dat db.gld out'
}

test_an_extract_that_fails_leaves_no_file() {
    make_db
    ydbctl run 'set ^a="x"_$C(10)'
    assert_fails '^a' "$dist/mupip" extract -format=go -label=x out
    test ! -e out
}

test_an_extract_is_in_the_character_set_of_gtm_chset() {
    make_db
    assert_equal "$(gtm_chset=UTF-8 "$dist/mupip" extract -stdout | sed -n 1p)" 'ydbfs EXTRACT UTF-8'
}

test_gde_takes_a_command_from_its_arguments() {
    export ydb_gbldir=a.gld
    "$dist/yottadb" -r GDE add -name x -region=DEFAULT <<<'never read'
    assert_contains "$(<a.gld)" 'add -name x'
    assert_contains "$("$dist/yottadb" -version)" r2.06
}

test_ydb_env_set_makes_a_database_and_ydb_env_unset_undoes_the_rest() {
    local setting
    cat >script <<'END'
set -eu
export LD_LIBRARY_PATH='a b' gtm_dist=''
env | grep -v '^_=' | sort >before
. "$1/ydb_env_set"
. "$1/ydb_env_set"
[ "$ydb_dist" = "$1" ] && [ "$gtm_dist" = "$1" ] && [ "$LD_LIBRARY_PATH" = "$1:a b" ] || exit 1
ydbctl run 'incr ^n'
mupip integ -region '*' 2>/dev/null
. "$ydb_dist/ydb_env_unset"
env | grep -v '^_=' | sort | diff before -
END
    assert_equal "$(bash script "$dist")" 1
    assert_equal "$(ydb_dist=$dist sh script "$dist")" 2
    test -s "$HOME/.yottadb/r2.06_$(uname -m)/g/yottadb.gld"
    for setting in 'ydb_dir=here' 'ydb_gbldir=mine.gld'; do
        assert_equal "$(env "$setting" bash script "$dist")" 1
    done
    test -s mine.dat -a -d here
}

test_ydb_env_set_keeps_the_way_to_a_real_installation() {
    need_gtm
    export gtmgbldir=$scratch/real.gld
    "$gtm_dist/mumps" -run GDE exit
    "$gtm_dist/mupip" create
    assert_equal "$(bash -ec '. "$0/ydb_env_set"; ydbctl run "incr ^n"' "$dist")" 1
}

run_tests "$@"
