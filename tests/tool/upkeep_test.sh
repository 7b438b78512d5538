#!/bin/bash
# ydbctl info, check, backup and abandon-journal; and how ydbctl takes a call.
# shellcheck source=tests/support/harness.sh
. "$(dirname "$0")/../support/harness.sh"

# ^b is in other/db.dat, and all else in db.dat.
make_two_regions() {
    mkdir other
    ydbctl -g db.gld gde >/dev/null <<'END'
change -segment DEFAULT -file_name=db.dat
add -name b -region=OTHER
add -region OTHER -dynamic_segment=OTHER -key_size=200 -null_subscripts=existing -nostdnullcoll
add -segment OTHER -file_name=other/db.dat
END
    make_db
    { seq 3000 | sed 's/.*/^a(&)="the value of node &"/' && echo '^b=0'; } | ydbctl load -
}

contents() {
    ydbctl "$@" extract | tail -n +3
}

# overwrite FILE OFFSET: with standard input.
overwrite() {
    dd of="$1" bs=4096 seek="$2" oflag=seek_bytes conv=notrunc status=none
}

test_every_command_has_help() {
    local command commands
    commands=$(ydbctl --help | sed -n '/^Commands/,/^$/s/^  \([a-z-]*\) .*/\1/p')
    assert_equal "$(xargs <<<"$commands")" \
        'create gde load extract run tp watch info set check backup abandon-journal'
    for command in $commands; do
        assert_contains "$(ydbctl "$command" --help)" "Usage: ydbctl [-g FILE.gld] $command"
    done
    ydbctl --version | grep -Ex 'ydbctl [0-9.]+'
    assert_fails 'No space left' bash -c 'ydbctl --help >/dev/full'
}

test_a_wrong_call_is_status_2_and_says_what_is_wrong() {
    local call words
    while IFS='|' read -r call words; do
        # shellcheck disable=SC2086 # several words
        assert_status 2 ydbctl $call
        assert_contains "$stderr" "$words"
    done <<'END'
|no command given
lode|unknown command 'lode'
-g|-g needs a value
-x info|unknown option -x
info --all|unknown option --all; see 'ydbctl info --help'
load|load needs FILE...
load --skip-bad=yes -|takes no value
backup one two|unexpected argument 'two'
END
}

test_an_abbreviated_option_means_the_first_that_it_fits() {
    make_db
    printf '^a=1\n^b="open\n' >rough.zwr
    assert_fails 'loaded 1 node, and skipped 1' ydbctl load rough.zwr --s
    assert_fails "takes no value" ydbctl load --s=^a rough.zwr
    assert_fails 'unknown option --=' ydbctl load --= rough.zwr
    ydbctl load --se ^b --f=zwr - <<<$'^b=2\n^c=3'
    assert_equal "$(ydbctl run 'zwrite ^a,^b; data ^c')" $'^a=1\n^b=2\n0'
}

test_a_missing_global_directory_is_a_failure() {
    local command
    for command in info check extract 'load -' 'backup copy' 'abandon-journal DEFAULT'; do
        # shellcheck disable=SC2086 # several words
        assert_status 1 ydbctl -g typo.gld $command
        assert_contains "$stderr" typo.gld
    done
    assert_equal "$(ls)" ''
}

test_info_describes_each_region() {
    make_two_regions
    assert_equal "$(ydbctl info)" "global directory $scratch/db.gld

region DEFAULT
  file:             $scratch/db.dat
  key size:         1019
  record size:      1048576
  null subscripts:  never
  null collation:   standard
  size:             $(stat -c %s db.dat) bytes
  nodes:            3000

region OTHER
  file:             $scratch/other/db.dat
  key size:         200
  record size:      1048576
  null subscripts:  existing
  null collation:   historical
  size:             $(stat -c %s other/db.dat) bytes
  nodes:            1"
}

test_info_and_check_go_on_past_a_missing_file() {
    make_two_regions
    rm db.dat
    assert_fails "$scratch/db.dat" ydbctl info
    assert_contains "$stdout" 'nodes:            1'
    assert_fails "$scratch/db.dat" ydbctl check
    assert_equal "$stdout" "OTHER: $scratch/other/db.dat: ok"
}

test_info_and_check_make_no_file() {
    assert_contains "$(ydbctl info)" 'made on first use'
    assert_contains "$(ydbctl check)" 'not made yet'
    assert_equal "$(ls "$XDG_DATA_HOME/ydbfs")" default.gld
}

test_check_names_the_file_with_a_changed_byte() {
    make_two_regions
    ydbctl check
    printf X | overwrite db.dat "$(grep -abo 'node 1234' db.dat | cut -d : -f 1)"
    assert_status 1 ydbctl check
    assert_contains "$stderr" "region DEFAULT: $scratch/db.dat"
    assert_lacks "$stderr" OTHER
}

test_check_survives_wrecked_pages_and_misses_none_that_matters() {
    make_two_regions
    cp db.dat sound.dat
    contents >expected
    local page pages=$(($(stat -c %s db.dat) / 4096))
    for ((page = 0; page < pages; page += page < 4 || page > pages - 8 ? 1 : 8)); do
        rm -f db.dat*
        cp sound.dat db.dat
        head -c 200 /dev/zero | tr '\0' '\376' | overwrite db.dat $((page * 4096 + 12))
        capture ydbctl check
        if ((status == 0)); then
            contents | cmp - expected
        else
            assert_equal "$status" 1
            assert_contains "$stderr" "$scratch/db.dat"
        fi
    done
}

test_a_backup_opens_anywhere_with_the_same_nodes_and_settings() {
    make_two_regions
    contents >expected
    chmod 600 db.dat
    ydbctl set OTHER --key-size=300 >/dev/null
    ydbctl backup copy/
    assert_equal "$(cd copy && echo *)" 'OTHER-db.dat db.dat db.gld'
    assert_equal "$(stat -c %a copy/db.dat)" 600
    mv copy 'moved $ here'
    rm -r db.* other
    contents -g moved*/db.gld | cmp - expected
    assert_contains "$(ydbctl -g moved*/db.gld info)" 'key size:         300'
    ydbctl -g moved*/db.gld check
}

test_a_backup_of_two_regions_in_one_file_has_the_nodes_of_both() {
    make_two_regions
    ln -sf ../db.dat other/db.dat
    ydbctl run 'set ^b=1'
    ydbctl backup copy
    contents -g copy/db.gld | cmp - <(contents)
}

test_a_backup_is_compact() {
    make_two_regions
    ydbctl run 'kill ^a'
    ydbctl backup copy
    (($(stat -c %s copy/db.dat) < $(stat -c %s db.dat) / 2))
}

test_a_backup_replaces_nothing_and_a_failed_one_leaves_nothing() {
    make_two_regions
    assert_fails 'db.gld exists' ydbctl backup .
    mkdir copy
    echo mine >copy/OTHER-db.dat
    assert_fails OTHER-db.dat ydbctl backup copy
    assert_equal "$(cat copy/*)" mine
    rm other/db.dat
    assert_fails other/db.dat ydbctl backup new
    [[ ! -e new ]]
}

test_a_backup_during_transfers_between_regions_sums_correctly() {
    make_two_regions
    { yes 'incr ^a -1; incr ^b 1' || true; } | { ydbctl run >/dev/null || true; } &
    local copy a b last=0
    for copy in 1 2 3 4 5; do
        eventually has_passed "$last"
        ydbctl backup $copy
        a=$(ydbctl -g $copy/db.gld run 'get ^a')
        b=$(ydbctl -g $copy/db.gld run 'get ^b')
        ((a + b == 0 && b > last))
        last=$b
        ydbctl check
    done
}

has_passed() {
    (($(ydbctl run 'get ^b') > $1))
}

test_a_lost_journal_is_refused_until_it_is_abandoned() {
    make_db
    ydbctl run 'set ^a="merged"'
    mkfifo lines answers
    ydbctl run <lines >answers &
    exec 3>lines 4<answers
    echo 'incr ^b' >&3
    read -r _ <&4
    assert_fails '' ydbctl abandon-journal DEFAULT
    kill_job $!
    rm db.dat-journal
    assert_fails abandon-journal ydbctl extract
    assert_fails ELSEWHERE ydbctl abandon-journal ELSEWHERE
    ydbctl abandon-journal default
    assert_equal "$(contents)" '^a="merged"'
}

# The 16 bits at byte 12 of an LMDB page say where its list of nodes ends.
test_a_page_that_has_lost_its_last_nodes_fails_extract_and_backup() {
    make_two_regions
    local at
    at=$(grep -aob 'the value of node 1500' db.dat | tail -n 1 | cut -d : -f 1)
    printf '\24\0' | overwrite db.dat $((at / 4096 * 4096 + 12))
    assert_fails 'may be incomplete' ydbctl extract
    assert_fails 'db.dat is damaged' ydbctl backup copy
    [[ ! -e copy ]] || fail 'a backup was left'
}

run_tests "$@"
