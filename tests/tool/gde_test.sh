#!/bin/bash
# ydbctl gde: scripts, terminals, and maps that come from GT.M or go to it.
# shellcheck disable=SC2016 # the dollars are for ydbctl
# shellcheck source=tests/support/harness.sh
. "$(dirname "$0")/../support/harness.sh"

tea=$'add -name Tea* -region=TEA\nadd -region TEA -dynamic=TEA\nadd -segment TEA -file=tea\n'

gtm_gde() {
    gtmgbldir=$1 "$gtm_dist/mumps" -run GDE 2>&1
}

test_the_end_of_the_input_saves_and_quit_does_not() {
    ydbctl -g a.gld gde <<<"${tea}quit"$'\nnever read'
    test ! -e a.gld
    ydbctl -g a.gld gde <<<"$tea"
    ydbctl -g a.gld gde <<<$'add -name x -region=TEA\nexit\nadd -name y -region=TEA'
    assert_equal "$(ydbctl -g a.gld gde 'show -name' | tr -s ' ')" \
        $'*** NAMES ***\nGlobal Region\n* DEFAULT\nTea* TEA\nx TEA'
}

test_a_map_that_nobody_asked_for_is_pointed_out() {
    assert_status 0 ydbctl -g typo.gld gde 'show -map'
    assert_contains "$stderr" 'typo.gld did not exist'
    assert_status 0 ydbctl -g new.gld gde "$tea"
    assert_equal "$stderr" ''
}

test_setgd_saves_unless_it_quits_and_goes_on_with_another_file() {
    assert_fails 'nothing was saved since the last setgd' ydbctl -g a.gld gde "$tea" 'setgd -file=b' \
        'add -name x -region=DEFAULT' 'se -q -f=c.gld' 'add -name y -region=DEFAULT' 'setgd -f=d' oops
    assert_equal "$(echo *.gld)" 'a.gld c.gld'
    assert_contains "$(<a.gld)" 'Tea*'
    assert_equal "$(grep '^add -name' c.gld)" 'add -name y -region=DEFAULT'
    assert_fails 'setgd needs -file=' ydbctl -g a.gld gde 'setgd -quit'
    echo 'setgd -file=c' >>a.gld
    assert_fails 'no place in a global directory' ydbctl -g a.gld create
}

test_the_log_is_a_script_with_the_output_as_comments() {
    ydbctl -g a.gld gde 'log -on' 'add -name x -region=DEFAULT' verify 'log -on=other' 'log -off' 'show' >/dev/null
    assert_file GDELOG.LOG $'add -name x -region=DEFAULT\nverify\n!Verification OK\nlog -on=other\n'
    assert_file other $'log -off\n'
    assert_fails 'cannot write no/log' ydbctl -g a.gld gde 'log -on=no/log'
}

test_a_script_with_a_mistake_saves_nothing() {
    ydbctl -g a.gld gde <<<"$tea"
    cp a.gld before
    assert_status 1 ydbctl -g a.gld gde <<<$'a -n x -r=TEA\n\nc -r TEA -key=big\nexit'
    assert_contains "$stderr" "standard input:3: -key_size: 'big'"
    assert_fails 'region NONE, which does not exist; nothing was saved' \
        ydbctl -g a.gld gde 'a -n x -r=NONE'
    cmp a.gld before
}

test_a_full_disk_leaves_the_old_map() {
    ydbctl -g a.gld gde <<<"$tea"
    local before
    before=$(cat a.gld)
    assert_contains "$(sh -c 'trap "" XFSZ; ulimit -f 0; ydbctl -g a.gld gde "a -n x -r=TEA" || :' 2>&1)" \
        'nothing was saved'
    assert_equal "$(cat a.gld)" "$before"
    assert_equal "$(ls -A)" a.gld
}

test_a_file_that_does_not_verify_can_be_mended() {
    echo 'add -name x -region=NONE' >a.gld
    assert_fails 'a.gld: name x maps to region NONE' ydbctl -g a.gld create
    ydbctl -g a.gld gde 'delete -name x'
    ydbctl -g a.gld create
}

test_a_script_may_come_from_any_editor() {
    ydbctl -g plain.gld gde <<<"$tea"
    printf '\xEF\xBB\xBF%s' "${tea//$'\n'/$' \r\n\t'}" | ydbctl -g windows.gld gde
    printf '! old%s' $'\r'"${tea//$'\n'/$'\r'}" | ydbctl -g mac.gld gde
    iconv -f UTF-8 -t UTF-16 <<<"$tea" | ydbctl -g wide.gld gde
    local name
    for name in windows mac wide; do cmp plain.gld "$name.gld"; done
}

test_commands_go_to_a_file_and_come_from_one() {
    ydbctl -g a.gld gde "$tea" 'show -commands -file="the map"'
    ydbctl -g b.gld gde '@"the map"'
    cmp a.gld b.gld
    echo @loop >loop
    assert_fails 'nested more than 8 deep' ydbctl -g b.gld gde @loop
}

test_a_terminal_is_prompted_and_forgiven() {
    need_program script
    local session
    session=$(script -qec 'ydbctl -g a.gld gde' /dev/null <<<$'oops\na -n x -r=TEA\nexit\n'"${tea}exit")
    assert_contains "$session" 'GDE> '
    assert_contains "$session" "'oops' is not a supported GDE command"
    assert_contains "$session" 'region TEA, which does not exist'
    assert_contains "$(cat a.gld)" 'add -name x -region=TEA'
}

test_the_scripts_of_real_sites_load() {
    need_data
    ydbctl -g qewd.gld gde <"$data/qewd.gde"
    assert_contains "$(ydbctl -g qewd.gld gde 'show -map -region=qewdreg' | tr -s ' ')" \
        'qs qs0 QEWDREG QEWDSEG /opt/qewd/sessiondb/qewd.dat'
    export ydb_gbldir=vista.gld basedir=$PWD instance=site
    ydbctl gde <"$data/vista.gde" >/dev/null
    mkdir g
    ydbctl create
    ydbctl run 'set ^CacheTempX=1,^DIC=2'
    assert_equal "$(ls g)" $'site.dat\ntemp.dat'
    rm g/site.dat
    assert_equal "$(ydbctl run 'get ^CacheTempX')" 1
}

# Prints "FROM UP-TO REGION" for each range.
our_ranges() {
    ydbctl -g "$1" gde 'show -map' | awk 'NR > 2 { print $1, $2, $3 }'
}

gtm_ranges() {
    gtm_gde "$1" <<<$'show -map\nquit' | awk '$3 == "REG" && $1 != "LOCAL" { print $1, $2, $5 }'
}

test_a_map_goes_from_gtm_to_us_and_back() {
    need_gtm
    gtm_gde gtm.gld >/dev/null <<'END'
template -region -key_size=200 -stdnullcoll
add -region A -dyn=A -null=existing -journal=(nobefore,file="a.mjl") -nostats -qdb -autodb
add -region B_$1 -dyn=B -nostdnullcoll -rec=4000 -nolock_crit -inst -noepoch
add -segment A -acc=mm -nodefer -nodefer_allocate -file=$dir/a b.dat
add -segment B -asyncio -block=8192 -fullblkwrt=1 -file=b
add -gblname x -collation=0
change -instance -file_name=a.repl
change -name * -region=A
add -name %Z* -region=B_$1
add -name Az* -region=B_$1
add -name Az9* -region=A
add -name Az9z -region=B_$1
add -name T9* -region=B_$1
add -name zz* -region=B_$1
exit
END
    gtm_gde gtm.gld <<<$'show -commands\nquit' | ydbctl -g ours.gld gde
    assert_contains "$(our_ranges ours.gld)" 'Az9z Az9z0 B_$1'
    assert_equal "$(our_ranges ours.gld)" "$(gtm_ranges gtm.gld)"
    assert_equal "$(ydbctl -g ours.gld gde 'show -region' | sed 1,2d | tr -s ' ')" \
        $'A A 256 200 EXISTING Y Y\nB_$1 B 4000 200 NEVER N N\nDEFAULT DEFAULT 256 64 NEVER N N'

    assert_lacks "$(gtm_gde back.gld <ours.gld)" GDE-E-
    gtm_gde back.gld <<<$'show -commands\nquit' | ydbctl -g again.gld gde
    cmp ours.gld again.gld
}

test_the_files_of_gtm_get_the_way_over() {
    need_gtm
    gtm_gde gtm.gld <<<exit >/dev/null
    gtmgbldir=gtm.gld "$gtm_dist/mupip" create 2>/dev/null
    cp gtm.gld before
    assert_fails 'show -commands' ydbctl -g gtm.gld gde </dev/null
    assert_fails 'mupip create' ydbctl -g gtm.gld create
    cmp gtm.gld before
    assert_fails 'give the .gld' ydbctl -g mumps.dat run 'get ^a'
    cp mumps.dat mumps.db
    assert_fails 'give the .gld' ydbctl -g mumps.db run 'get ^a'
}

test_what_a_new_map_hides_is_named_with_the_way_to_get_it_back() {
    mkdir "it's \$here"
    make_db "it's \$here/db.gld"
    ydbctl run 'set ^a=1,^Tea(1)=2,^Tin=3'
    assert_status 0 ydbctl gde 'add -name T* -region=T' 'add -region T -dynamic_segment=T' \
        'add -segment T -file_name=t.dat'
    local warning=$stderr
    assert_contains "$warning" 'db.dat, since it looks for them elsewhere: ^Tea,^Tin'
    ydbctl create
    local command
    for command in check extract 'extract T*'; do
        # shellcheck disable=SC2086 # two words
        assert_status 0 ydbctl $command
        assert_contains "$stderr" "$warning"
    done
    assert_status 0 ydbctl extract ^a
    assert_equal "$stderr" ''

    sh -ec "$(grep '^  ' <<<"$warning")"
    ydbctl run 'expect ^Tea(1)=2; expect ^Tin=3'
    assert_status 0 ydbctl gde 'change -segment T -file_name=new.dat'
    assert_contains "$stderr" 't.dat, since it looks for them elsewhere: ^Tea,^Tin'
}

test_a_gt_cm_name_is_refused_but_a_map_that_has_one_opens() {
    local name
    for name in dbhost:mumps.dat @db.example.org:/data/m.dat '[::1]:m.dat'; do
        assert_fails 'GT.CM server' ydbctl -g db.gld gde "change -segment DEFAULT -file=$name"
    done
    ydbctl -g db.gld gde 'change -segment DEFAULT -file=./dbhost:mumps.dat'
    sed -i 's|\./dbhost|dbhost|' db.gld
    make_db
    ydbctl gde 'change -segment DEFAULT -block_size=4096' 'change -region DEFAULT -key_size=99'
    ydbctl run 'set ^a=1'
    [[ -e dbhost:mumps.dat ]]
}

test_commands_on_regions_take_their_names() {
    ydbctl -g db.gld gde 'add -name b -region=B' 'add -region B -dynamic_segment=B' \
        'add -segment B -file_name=b.dat'
    ydbctl -g db.gld create b
    assert_equal "$(echo ./*.dat)" ./b.dat
    assert_equal "$(ydbctl -g db.gld check B)" "B: $PWD/b.dat: ok"
    assert_status 0 ydbctl -g db.gld info --no-count B
    assert_lacks "$stdout" nodes:
    assert_fails NONE ydbctl -g db.gld check NONE
}

run_tests "$@"
