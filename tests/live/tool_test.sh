#!/bin/bash
# ydbctl on a real GT.M database, with MUPIP as the judge.
# shellcheck disable=SC2016 # M code has many a $
# shellcheck source=tests/live/common.sh
. "$(dirname "$0")/common.sh"

test_the_real_exports_extract_as_mupip_extracts_them() {
    need_data
    make_site
    local file
    for file in "$data"/*.zwr; do
        if [[ $file == */no_header.zwr ]]; then
            { printf 'label\ndate ZWR\n' && cat "$file"; } >headed.zwr
            file=headed.zwr
        fi
        quietly mupip load -format=zwr "$file"
    done
    assert_same_extracts
    (($(wc -l <ours) > 60000))
}

# Nodes at several depths, around each place where a collation has a seam.
seams='set q=$zchar(34) for a="",-1.5,0,7,1E40,$zchar(0),"007","a",q_q,$zchar(255) '\
'set ^A(a)=a for b="",2,"b" set ^B(a,b)=b,^C(a,b,"")=$zchar(0,10,200)'

test_each_global_keeps_the_null_collation_of_its_region() {
    make_site "$(region OLD -nostdnullcoll -null_subscripts=always)" 'add -name B -region=OLD' \
        'add -name C -region=OLD'
    m "$seams"
    assert_same_extracts
    assert_contains "$(grep -A 1 -F '^B(7,2)' ours)" '^B(7,"")'
}

test_deep_trees_come_whole_where_empty_subscripts_are_forbidden() {
    make_site "$(region OLD -nostdnullcoll)" 'add -name B -region=OLD' \
        "$(region NEW -stdnullcoll)" 'add -name A -region=NEW'
    m 'for i=1:1:3000 set k=$select(i#3:i#7,1:"s"""_(i#5)) set:i#4=0 ^A(i#40)=i set ^A(i#40,k,i)=i,^A(i#40,k,i,"x",k)=i'
    m 'merge ^B=^A'
    assert_same_extracts
}

test_the_older_null_collation_works_in_keys_of_the_longest_size() {
    make_site 'change -region DEFAULT -nostdnullcoll -key_size=10'
    m 'set (^A("abc"),^A("a",1),^A("a",""),^A("a","x"),^A("b",""),^A("b",3))=1'
    assert_same_extracts
    assert_equal "$(ydbctl run 'order ^A("a",1)')" '"x"'
}

test_utf8_mode_keeps_every_byte() {
    need_gtm
    local icu=(/usr/lib/*/libicuio.so.*.*)
    export LC_ALL=C.UTF-8 gtm_icu_version=${icu[0]##*.so.}
    # shellcheck disable=SC2317 # make_site calls it
    need_gtm() { export gtm_chset=UTF-8 gtmroutines="$TMPDIR $gtm_dist/utf8/libgtmutil.so"; }
    make_site "$(region PLAIN -null_subscripts=never -stdnullcoll)" 'add -name N -region=PLAIN'
    m 'set ^U("é",$char(8364))="naïve",^U($zchar(195),1)=$zchar(255,226,130),^N($zchar(200)_"""",1,2)=1'
    assert_same_extracts
    ydbctl run 'set ^W("ü",$ZCH(254))="€"_$ZCH(128)'
    assert_equal "$(m 'write ^W("ü",$zchar(254))=($char(8364)_$zchar(128))')" 1
}

test_a_global_spread_over_regions_comes_whole_and_in_order() {
    make_site "$(region PART -stdnullcoll -null_subscripts=never)" 'add -name S(5:10) -region=PART' \
        'add -name S("k","a":"m") -region=PART'
    m 'for i=1:1:12,"k" set ^S(i)=i for j="b","z" set ^S(i,j)=j'
    m 'set ^S(11,"")=0'
    # MUPIP writes such a global one region after the other.
    assert_equal "$(our_extract | sort)" "$(their_extract | sort)"
    assert_equal "$(our_extract | tr -d '"')" "$(m 'zwrite ^S' | tr -d '"')"
    assert_fails NULSUBSC ydbctl run 'set ^S(6,"")=1'
}

test_a_collation_of_its_own_is_refused_by_name() {
    make_site
    m 'if $$set^%GBLDEF("^Text",1,0) set (^Text(10),^Text(9),^A(1),^Z(1))=1'
    assert_fails '^Text has a collation of its own' ydbctl extract
    assert_fails '^Text has a collation of its own' ydbctl run 'get ^Text(9)'
    assert_fails '^Text has a collation of its own' ydbctl run 'set ^Text(8)=1'
    assert_equal "$(our_extract '^Z')" '^Z(1)="1"'
}

test_an_empty_subscript_that_is_no_longer_allowed_is_not_passed_over() {
    make_site "$(region OLD -nostdnullcoll -null_subscripts=always)" 'add -name B -region=OLD'
    m 'set (^A(1,""),^A(1,2),^A(2,1),^A(3,""),^B(1),^B(""),^B("z"),^B(2,1),^B(2,2,1),^B(2,2,""))=1'
    quietly mupip set -null_subscripts=never -region '*'
    assert_fails NULSUBSC ydbctl extract '^A(1)'
    assert_fails NULSUBSC ydbctl extract '^B'
    assert_fails NULSUBSC ydbctl extract '^B(2)'
    assert_fails NULSUBSC ydbctl extract '^A(2:)'
}

test_a_load_goes_through_m_and_stops_at_the_limits_of_each_region() {
    make_site "$(region SMALL -key_size=20 -record_size=10)" 'add -name Small -region=SMALL'
    seq 3000 | sed 's/.*/^L(&,"x")="&"/' >nodes.zwr
    ydbctl load nodes.zwr
    assert_equal "$(their_extract)" "$(<nodes.zwr)"
    printf '^More=1\n^Small(1)="eleven long"\n' | assert_fails 'record size is 10' ydbctl load -
    assert_equal "$(their_extract)" "$(<nodes.zwr)"
    assert_sound
}

test_a_load_takes_smaller_steps_where_m_has_few_buffers() {
    make_site 'change -segment DEFAULT -global_buffer_count=64'
    seq 150 | sed 's/.*/^G&="&"/' | sort -t = -k 1,1 >nodes.zwr
    assert_fails TRANS2BIG ydbctl run "$(sed 's/^/set /' nodes.zwr | paste -s -d ';')"
    ydbctl load nodes.zwr
    assert_equal "$(their_extract)" "$(<nodes.zwr)"
}

test_an_extract_says_if_others_wrote_meanwhile() {
    make_site
    m 'for i=1:1:20000 set ^A(i)=i'
    assert_status 0 ydbctl extract '^A(1)'
    assert_equal "$stderr" ''
    m 'for  quit:$data(^stop)  set ^B=$increment(i) hang .001' &
    # shellcheck disable=SC2317 # eventually calls it
    says_so() { [[ $(ydbctl extract 2>&1 >/dev/null) == *'not of one instant'* ]]; }
    patience=40 eventually says_so
    m 'set ^stop=1'
    wait_for_jobs
}

test_info_lists_the_regions_and_other_commands_name_the_tool_to_use() {
    make_site "$(region SECOND)" 'add -name B -region=SECOND'
    m 'set (^A(1),^B(1),^B(2))=1'
    assert_status 0 ydbctl info
    assert_contains "$stdout" "SECOND, in $scratch/site/SECOND.dat"
    assert_contains "$stdout" 'nodes:            3'
    assert_fails 'mupip create' ydbctl create
    assert_fails 'mumps -run GDE' ydbctl gde 'show -names'
    assert_fails 'mupip set' ydbctl set DEFAULT --key-size=100
    assert_fails 'mupip integ' ydbctl check
    assert_fails 'mupip backup' ydbctl backup copy
    assert_fails 'has no' ydbctl watch
    assert_equal "$(ls site)" $'SECOND.dat\nsite.dat\nsite.gld'
    assert_equal "$(find "$TMPDIR" -name 'ydbfs*')" ''
}

# is_advised ADVICE COMMAND...: it fails with one line.
is_advised() {
    assert_fails "$@"
    assert_lacks "$stderr" $'\n'
}

# advises ADVICE [PREFIX...]: both programs do.
advises() {
    is_advised "$1" "${@:2}" ydbctl run 'get ^A'
    is_advised "$1" "${@:2}" ydbfs mnt
}

test_each_first_day_mistake_gets_one_line_of_advice() {
    need_fuse
    make_site
    mkdir mnt ours
    advises 'set $gtm_dist or $ydb_dist' env -u gtm_dist
    touch ours/ydbfs-dist ours/mumps
    advises 'set $gtm_dist or $ydb_dist' env -u gtm_dist "ydb_dist=$scratch/ours"
    ydb_dist=$scratch/ours ydbctl run 'set ^A=1'
    advises 'has no program yottadb or mumps' env "gtm_dist=$scratch"
    is_advised 'give the .gld' ydbfs site/site.dat mnt

    cp site/site.gld older.gld
    printf 111 | dd of=older.gld bs=1 seek=9 conv=notrunc status=none
    advises 'to the version that runs this database' env "gtmgbldir=$scratch/older.gld"

    mv site/site.dat site/away.dat
    advises 'restore the file'
    assert_contains "$stderr" site/site.dat
}

test_a_user_gets_what_the_modes_of_the_files_allow() {
    need_root
    make_site
    m 'set ^A=1'
    cp "$build_root/src/tool/ydbctl" .
    chmod a+rx "$test_box" "${test_box%/*}" "$scratch"
    chmod 1777 "$TMPDIR"
    local as_nobody=(setpriv --reuid=65534 --regid=65534 --clear-groups ./ydbctl run)
    chmod 600 site/site.dat
    is_advised 'run as a user who may' "${as_nobody[@]}" 'get ^A'
    chmod 644 site/site.dat
    assert_equal "$("${as_nobody[@]}" 'get ^A')" 1
    is_advised DBPRIVERR "${as_nobody[@]}" 'set ^A=2'
}

run_tests "$@"
