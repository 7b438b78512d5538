#!/bin/bash
# ydbctl load: exports in the forms that people have them, and bad ones.
# shellcheck disable=SC2016 # $C is M's
# shellcheck source=tests/support/harness.sh
. "$(dirname "$0")/../support/harness.sh"

header=$'label\n01-JAN-2025  00:00:00 ZWR\n'
go_header=$'label\n01-JAN-2025  00:00:00\n'
nodes=$'^a="1"\n^a(2,"x")="two"\n^b="3"\n'
go_nodes=$'^a\n1\n^a(2,"x")\ntwo\n^b\n3\n'

contents() {
    ydbctl extract | tail -n +3
}

# loads_as EXPECTED [OPTION...]: standard input, loaded into an empty database, extracts as that.
loads_as() {
    cat >input
    rm -f db.*
    make_db
    ydbctl load "${@:2}" input
    contents >output
    assert_file output "$1"
}

# is_refused MESSAGE: standard input is refused with that message, and nothing of it is loaded.
is_refused() {
    cat >input
    [[ -e db.gld ]] || make_db
    assert_status 1 ydbctl -g db.gld load input
    assert_contains "$stderr" "$1"
    assert_equal "$(ydb_gbldir=db.gld contents)" ''
}

repeat() {
    head -c "$2" /dev/zero | tr '\0' "$1"
}

test_real_exports_extract_as_they_do_from_gtm() {
    need_data
    local file count hash
    tail -n +2 "$data/expected.tsv" | while read -r file count hash; do
        make_db "$file.gld"
        ydbctl load "$data/$file"
        contents >output
        assert_equal "$file $(wc -l <output) $(sha256sum <output)" "$file $count $hash  -"
    done
}

test_a_header_may_say_anything() {
    local text
    for text in "$header" $'one\ntwo\n' $'\n\n' $'\nZWR\n' $'only one line\n' $'^a\nZWR\n' \
        $'^a=5\ndate ZWR\n' $'today\n^a(2) and more\n' $'A title\n\n'"$header"; do
        loads_as "$nodes" < <(printf %s "$text$nodes")
    done
}

test_a_label_that_looks_like_a_node_is_pointed_out() {
    make_db
    assert_status 0 ydbctl load - <<<$'^a=5\nZWR\n^b=1'
    assert_contains "$stderr" "standard input:1: taken for the header's label"
    assert_status 0 ydbctl load - <<<"$header$nodes"
    assert_equal "$stderr" ''
}

test_without_a_header_the_first_two_lines_are_nodes() {
    loads_as "$nodes" < <(printf %s "$nodes")
    loads_as "$nodes" < <(printf %s "$go_nodes")
    loads_as $'^a="ends in ZWR"\n^b="UTF-8 ZWR"\n' <<<$'^a="ends in ZWR"\n^b="UTF-8 ZWR"'
}

test_a_broken_first_line_is_not_taken_for_a_header() {
    is_refused input:1: <<<$'^a(1="x"\n^b=2\n^c=3'
    is_refused input:1: <<<$'^a(1\n^b=2\n^c=3'
    is_refused input:1: <<<$'a(1)="x"\n^b=2\n^c=3'
    is_refused input:1: <<<$'ï»¿^a(1)="x"\n^b=2\n^c=3'
    is_refused input:2: <<<$'^a=1\nsome words\n^c=3'
    is_refused input:3: <<<$'one\ntwo\nthree\n^c=3'
    is_refused input:3: <<<"$header"$'^a(1)\n^b=2'
}

test_a_header_alone_or_nothing_loads_as_empty() {
    loads_as '' < <(printf %s "$header")
    loads_as '' < <(printf %s "$go_header")
    loads_as '' </dev/null
    assert_status 0 ydbctl load input
    assert_equal "$stderr" 'ydbctl: input holds no nodes'
}

test_line_ends_blank_lines_and_stray_spaces() {
    local text
    for text in "$header$nodes" "$nodes" "$go_header$go_nodes"; do
        loads_as "$nodes" < <(printf %s "${text//$'\n'/$'\r\n'}")
        loads_as "$nodes" < <(printf %s "${text//$'\n'/$'\r'}")
        loads_as "$nodes" < <(printf %s "${text%$'\n'}")
    done
    loads_as "$nodes" <<<$'\n'"$header"$'\n'"${nodes//$'\n'/$' \t\n\n '}"
}

test_byte_order_marks_and_utf16() {
    local text encoding
    for text in "$header"$'^a="é😀"\r\n' $'^a="é😀"' "$go_header"$'^a\né😀\n'; do
        for encoding in UTF-8 UTF-16LE UTF-16BE UTF-32LE; do
            printf '\xEF\xBB\xBF%s' "$text" | iconv -f UTF-8 -t $encoding |
                loads_as $'^a="\xC3\xA9\xF0"_$C(159,152,128)\n'
        done
    done
    printf %s "$nodes" | iconv -t UTF-16LE | loads_as "$nodes"
    printf %s "$nodes" | iconv -t UTF-16BE | loads_as "$nodes"
}

test_utf16_is_decoded_across_reads() {
    seq 40000 | sed 's/.*/^a(&)="😀😀😀"/' >expected
    make_db
    iconv -f UTF-8 -t UTF-16 expected | ydbctl load -
    ydbctl extract --chset utf-8 | tail -n +3 | cmp - expected
}

test_broken_utf16_is_refused() {
    printf '\xFF\xFE^\0a\0=\0"\0\0\xD8"\0' | is_refused 'input:1: the line is not valid UTF-16'
    printf '\xFF\xFE^\0a\0=\0001\0002' | is_refused 'input:1: the line is not valid UTF-16'
}

test_latin1_bytes_are_kept() {
    loads_as $'^a("C\xD4TE")="\xE9"\n' <<<$'^a("C\xD4TE")="\xE9"'
    loads_as $'^a="\xE9"\n' <<<$'label UTF-8\nZWR\n^a="\xE9"'
}

test_the_label_says_whether_char_is_a_byte_or_a_code_point() {
    local node='^a=$c(233)_$Char(65)_$zCh(233)'
    loads_as $'^a="\xE9A\xE9"\n' <<<"$header$node"
    loads_as $'^a="\xC3\xA9A\xE9"\n' <<<$'label UTF-8\r\nZWR\r\n'"$node"
    loads_as $'^a="\xC3\xA9A\xE9"\n' --chset utf-8 <<<"$node"
    loads_as "$nodes" < <(printf 'label UTF-8\nZWR\n%s' "$nodes")
    rm db.*
    is_refused UTF-8 <<<'^a=$C(3652)'
}

test_numbers_quoted_or_not_in_any_order_and_the_last_repeat_wins() {
    loads_as $'^a(-.5)="1.5"\n^a(2)="last"\n^a(10)="-3"\n^a("02")="x"\n' \
        <<<$'^a("02")="x"\n^a(10)=-3\n^a(2)="first"\n^a("-.5")=1.5\n^a("2")="last"'
}

test_a_binary_value_of_one_mebibyte_is_one_long_line() {
    { printf '^a=' && repeat x $((1 << 19)) | sed 's/x/$C(255)_""""_/g; s/_$/\n/'; } >long
    make_db
    ydbctl load long
    contents | cmp - long
}

test_a_go_value_may_be_empty_or_look_like_anything() {
    loads_as $'^a=""\n^b="^c"\n^c="^d=1"\n^d=" x "\n^e="x"_$C(13)\n^f=""\n' \
        <<<"$go_header"$'^a\n\n^b\n^c\n^c\n^d=1\n^d\n x \n^e\nx\r\n^f\n'
    loads_as "$nodes" < <(printf '^a\n01-JAN-2025  00:00:00\n%s' "$go_nodes")
}

test_go_from_cache_ends_in_blank_lines() {
    printf 'Export~Format=5.S~\n08 Jan 2020   3:21 PM   Cache\n%s\n\n' "$go_nodes" | loads_as "$nodes"
}

test_go_that_is_cut_short_or_out_of_step_is_refused() {
    is_refused 'input:5: the file ends before' <<<"$go_header"$'^a\n1\n^b'
    is_refused 'input:5: expected a global' <<<"$go_header"$'^a\ntwo\nlines\n^b\n2'
}

test_go_whose_lines_were_all_padded_is_refused() {
    is_refused 'input:3: the reference is padded' <<<"$go_header"$'^a \r\nvalue \r'
    is_refused 'input:3: the reference is padded' <<<"$go_header"$'\t^a\n\tvalue'
    loads_as $'^a=" x"\n' <<<"$go_header"$'^a \n x'
}

test_a_bad_line_in_any_file_changes_nothing() {
    make_db
    ydbctl load - <<<'^a="old"'
    printf %s "$nodes" >good.zwr
    printf '%s^c="open\n' "$header$nodes" >bad.zwr
    assert_status 1 ydbctl load good.zwr bad.zwr
    assert_equal "$stderr" 'ydbctl: bad.zwr:6: a string has no closing quote; nothing was loaded'
    assert_fails 'absent.zwr: No such file' ydbctl load good.zwr absent.zwr
    assert_fails '.: cannot read: Is a directory' ydbctl load good.zwr .
    assert_equal "$(contents)" '^a="old"'
}

test_later_files_win() {
    make_db
    printf %s "$go_header$go_nodes" >first.go
    ydbctl load first.go - <<<'^b="later"'
    assert_equal "$(contents)" $'^a="1"\n^a(2,"x")="two"\n^b="later"'
}

test_skip_bad_loads_the_rest_and_lists_the_bad_lines() {
    make_db
    printf '^a=1\n^b=\n^c("%s")=1\n^d="%s"\n^e=5\n' "$(repeat k 1020)" "$(repeat v 17000000)" >a.zwr
    printf '%s^f(\n^g\n^h\none\ntwo\n^i\n9\n' "$go_header" >b.go
    assert_status 1 ydbctl load --skip-bad a.zwr b.go
    assert_equal "$(grep -o '[ab]\.[a-z]*:[0-9]*' <<<"$stderr" | xargs)" \
        'a.zwr:2 a.zwr:3 a.zwr:4 b.go:3 b.go:7'
    assert_equal "$(contents)" $'^a="1"\n^e="5"\n^h="one"\n^i="9"'
    ydbctl load --skip-bad - <<<'^a=1'
}

test_files_that_are_not_text_exports_are_named() {
    printf %s "$nodes" | gzip | is_refused 'compressed with gzip'
    printf 'GDSDYNUNX04\0' | is_refused 'database file of GT.M'
    printf '\177ELF\2\1\1\0\0\0' | is_refused 'binary'
}

test_the_forms_of_cache_and_iris_are_named() {
    is_refused 'an XML export of Caché or IRIS; there, export the globals with ^%GO' \
        <<<$'<?xml version="1.0"?>\n<Export generator="IRIS" version="26">\n<Global>'
    printf '\6\0\0\0~%%GOF~\n\0' | is_refused '(%GOF); there'
    printf '\x0A\0Export~Format=5.V~\x04\0date' | is_refused '(~Format=5.V~); there'
    is_refused 'input:2: $lb(...) is how Caché and IRIS show' <<<$'^a=1\n^a(1)=$lb("","x",2)'
    is_refused 'input:1: the name User... has a dot' <<<'^User.PersonD(1)="x"'
    is_refused 'input:3: the name User... has a dot' \
        <<<$'x~Format=5.S~\n08 Jan 2020   3:21 PM   Cache\n^User.PersonD(1)\nx'
    loads_as $'^a="~%GOF~ <Export generator="\n' <<<'^a="~%GOF~ <Export generator="'
}

test_a_short_file_of_another_kind_is_no_empty_export() {
    local text
    for text in $'name,age\nann,3' $'<a>\n</a>' 'one line'; do
        is_refused 'the file is no export' <<<"$text"
    done
    is_refused 'the file is XML' <<<$'<?xml version="1.0"?>\n<a/>'
}

test_a_label_that_is_a_globals_name_is_no_node_and_no_cause_for_a_warning() {
    local start
    for start in $'^Tea\nGT.M 21-DEC-2026 10:19:09\n^b\nx' $'^Tea\nYottaDB 21-DEC-2026 10:19:09\n^b\nx' \
        $'^Tea\nGT.M 21-DEC-2026 10:19:09 ZWR\n^b="x"' $'^Tea(5,\n21-DEC-2026  10:19:09 ZWR\n^b="x"' \
        $' 9:15 AM  21-DEC-96\n^Tea\n^b\nx'; do
        loads_as $'^b="x"\n' <<<"$start"
        assert_status 0 ydbctl load input
        assert_equal "$stderr" ''
    done
}

test_a_first_node_that_may_be_the_header_of_another_system_is_pointed_out() {
    make_db
    assert_status 0 ydbctl load - <<<$'^Tea\n21 Dec 2026   9:15 AM\n^b\n9:15'
    assert_equal "$(cut -d, -f1 <<<"$stderr")" 'ydbctl: standard input:1: taken for a node'
    assert_equal "$(contents)" $'^Tea="21 Dec 2026   9:15 AM"\n^b="9:15"'
}

test_the_end_lines_of_msm() {
    loads_as $'^a="*"\n^b="**"\n' <<<$' 9:15 AM  21-DEC-96\ncomment\n^a\n*\n*\n*\n^b\n**\n*\n*\n**\n**'
}

test_exports_joined_with_cat_each_keep_their_format() {
    local second all=$nodes$'^c="\xC3\xA9"\n'
    for second in $'label UTF-8\n01-JAN-2025  00:00:00 ZWR\n^c=$C(233)' "$go_header"$'^c\né' \
        $'\n\n^Tea\nGT.M 21-DEC-2026 10:19:09\n^c\né' $'\nGT.M 21-DEC-2026 10:19:09 ZWR\n^c="é"' \
        $'\xEF\xBB\xBFx~Format=5.S~\r\n08 Jan 2020   3:21 PM   Cache\r\n^c\r\né\r'; do
        loads_as "$all" <<<"$header$nodes$second"
        loads_as "$all" <<<"$go_header$go_nodes$second"
    done
    rm db.*
    is_refused 'another kind' <<<"$header$nodes"$' 1GDS BINARY EXTRACT LEVEL 6\nx ZWR\n^c=1'
    # The first lacks its last newline.
    is_refused input:5: <<<"$header${nodes%$'\n'}$header$nodes"
    is_refused input:9: <<<"$go_header${go_nodes%$'\n'}$go_header$go_nodes"
    assert_status 0 ydbctl -g db.gld load - <<<"$go_header$go_nodes"$'^c\n01-JAN-2025  00:00:00'
    assert_contains "$stderr" 'input:9: taken for a node'
}

test_nodes_past_a_limit_are_refused() {
    is_refused '31 characters' <<<"^$(repeat a 32)=1"
    is_refused '31 subscripts' <<<"^a($(seq -s , 32))=1"
    is_refused input:1: <<<"^a(\"$(repeat k 1015)\")=1"
    is_refused input:1: <<<"^a=\"$(repeat v 1048577)\""
    is_refused input:3: <<<"$go_header^a"$'\n'"$(repeat v 1048577)"
}

test_endless_input_is_refused_under_a_memory_cap() {
    make_db
    sanitized || ulimit -d 100000
    assert_fails 'binary' ydbctl load /dev/zero
    local start
    for start in '^a="' '^a(' "$go_header^a"$'\n' $'^a=1\n'; do
        assert_fails 'too long' ydbctl load - < <(printf %s "$start" && { tr '\0' 1 </dev/zero || true; })
    done
    assert_fails 'too long' ydbctl load - < <(tr '\0' x </dev/zero || true)
}

test_a_load_that_is_killed_while_reading_changes_nothing() {
    make_db
    mkfifo pipe
    ydbctl load pipe &
    exec 3>pipe
    seq 100000 | sed 's/.*/^a(&)=1/' >&3
    kill_job $!
    assert_equal "$(contents)" ''
    assert_equal "$(echo *)" 'db.dat db.gld pipe'
}

test_progress_shows_on_a_terminal_only() {
    need_program script
    make_db
    printf %s "$nodes" >input
    assert_status 0 ydbctl load input
    assert_equal "$stdout$stderr" ''
    seq 20000 | sed 's/.*/^a(&)="a value that fills the first read"/' >input
    script -qec '{ cat input; sleep 0.4; cat input; } | ydbctl load -' /dev/null >screen
    grep -q $'\rread [0-9]* nodes' screen
    assert_contains "$(<screen)" $'\rydbctl: loaded 40000 nodes'
}

# measure COMMAND...: sets $peak, its most private memory in KiB, and $cpu, in milliseconds.
measure() {
    local TIMEFORMAT='%U %S' timer size
    { time "$@"; } 2>cpu &
    timer=$!
    peak=0
    while is_running $timer; do
        size=$(pgrep -P $timer | xargs -I PID awk '/^RssAnon/ { print $2 }' /proc/PID/status || true)
        peak=$((size > peak ? size : peak))
        sleep 0.02
    done
    wait $timer
    ((peak > 0)) || fail "could not see the memory of $*"
    cpu=$(awk '{ print int(($1 + $2) * 1000) }' cpu)
}

test_cost_stays_level_from_one_million_nodes_to_ten() {
    soak_only
    need_program pgrep
    ! sanitized || skip "ASan keeps freed memory"
    local millions step peaks=() costs=()
    for millions in 1 10; do
        make_db "$millions.gld"
        awk -v n="${millions}000000" 'BEGIN {
            for (i = 0; i < n; i++) printf "^x(%d,0)=\"the value of node %d\"\n", i * 611953 % n, i
        }' >input
        measure ydbctl load input
        peaks+=("$peak") costs+=($((cpu / millions)))
        measure ydbctl extract >output
        peaks+=("$peak") costs+=($((cpu / millions)))
        assert_equal "$(wc -l <output)" "${millions}000002"
    done
    echo "load, extract, load, extract: ${peaks[*]} KiB; ${costs[*]} ns a node"
    for step in 0 1; do
        ((peaks[step + 2] <= 2 * peaks[step] + 8192)) || fail "memory grows with the nodes"
        ((costs[step + 2] <= 3 * costs[step])) || fail "the time for a node grows with the nodes"
    done
}

run_tests "$@"
