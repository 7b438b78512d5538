#!/bin/bash
# JSON, out of ydbctl extract and into ydbctl load.
# shellcheck disable=SC2016 # $C is M's
# shellcheck source=tests/support/harness.sh
. "$(dirname "$0")/../support/harness.sh"

contents() {
    ydbctl extract "$@" | tail -n +3
}

# stores DOCUMENT LINE...: at ^x of an empty database, it makes these nodes.
stores() {
    [[ -e db.gld ]] || make_db
    ydbctl run 'kill ^x'
    ydbctl load --into ^x - <<<"$1"
    assert_equal "$(contents)" "$(printf '%s\n' "${@:2}")"
}

# comes_back DOCUMENT [EXPECTED]
comes_back() {
    [[ -e db.gld ]] || make_db
    ydbctl run 'kill ^x'
    ydbctl load --into ^x - <<<"$1"
    assert_equal "$(ydbctl extract --format json | sed 's/^ //' | tr -d '\n')" "{\"^x\":${2:-$1}}"
}

# is_refused MESSAGE [OPTION...]: standard input, and nothing of it is loaded.
is_refused() {
    [[ -e db.gld ]] || ydbctl -g db.gld create
    assert_status 1 ydbctl -g db.gld load "${@:2}" -
    assert_contains "$stderr" "$1"
    assert_equal "$(contents -g db.gld)" ''
}

test_a_document_becomes_nodes_as_in_yottadb() {
    stores '{"a":[10,true],"c":{"":"own","d":1.50}}' \
        '^x("a",0)="10"' '^x("a",1)=$C(0)_"true"' '^x("c")="own"' '^x("c","d")="1.5"'
    stores '[null,false,"007","7","true"]' '^x(0)=$C(0)_"null"' '^x(1)=$C(0)_"false"' \
        '^x(2)="007"' '^x(3)=$C(0)_"7"' '^x(4)="true"'
    stores '{"2":1,"02":2,"2":3}' '^x(2)="3"' '^x("02")="2"'
    stores '"alone"' '^x="alone"'
}

test_a_document_comes_back() {
    comes_back '{"a":[10,true,null,false],"c":{"":"own","d":1.5}}'
    comes_back '["007","7","-.5","","true",[[0.5,-0.25],{"k":"é😀\"\\\n\u0000\u001F"}]]'
    comes_back '{"0":"gap","2":"so no array"}'
    comes_back '{"0":1,"1":2,"a":3}'
    comes_back '{"":"own","0":"so no array"}'
    comes_back '{"-1":1,"0":2,".5":3}'
    comes_back '["\ud83d\ude00\\ud83d"]' '["😀\\ud83d"]'
    # These are longer than what the writer keeps in hand.
    comes_back "[$(seq -s , 0 9000)]"
    comes_back "{$(seq 0 9000 | sed 's/.*/"&":1,/' | tr -d '\n')\"9002\":1}"
}

test_numbers_keep_all_their_digits() {
    comes_back '[123456789012345678,0.123456789012345678,9007199254740993]'
    comes_back '[1e2,1.5E-3,-0,0.0,1e46]' "[100,0.0015,0,0,1$(printf %046d 0)]"
    comes_back '[1234567890123456789012,1e400]' '["1234567890123456789012","1e400"]'
}

test_a_whole_extract_goes_through_jq_and_back() {
    need_program jq
    make_db
    ydbctl load - <<<$'^%a=1\n^b(1,0)="x"\n^b(1,1)="y"\n^b(2)=""\n^b(2,.01,"k")=$C(9)\n^c(0)=0'
    contents >before
    ydbctl extract --format json >all.json
    assert_equal "$(jq -c . all.json)" \
        '{"^%a":1,"^b":{"1":["x","y"],"2":{"":"",".01":{"k":"\t"}}},"^c":[0]}'
    make_db copy.gld
    jq . all.json | ydbctl load -
    contents | cmp - before
    assert_equal "$(ydbctl extract --format json '^b(1,0)' ^c | jq -c .)" \
        '{"^b":{"1":{"0":"x"}},"^c":[0]}'
    assert_equal "$(ydbctl extract --format json ^none)" '{}'
}

test_real_exports_come_back() {
    need_data
    make_db
    ydbctl load "$data"/{state,dd_index,va_drug_class}.zwr
    contents >before
    ydbctl extract --format json >all.json
    make_db copy.gld
    ydbctl load all.json
    contents | cmp - before
}

test_a_node_that_json_cannot_hold_is_named_before_anything_is_written() {
    make_db
    local node
    for node in '^z(1)=$C(233)' '^z($C(200))=1' '^z("")=1' '^z("",1)=1' '^z=$C(237,160,128)'; do
        ydbctl run "set ^a=1; kill ^z; set $node"
        assert_fails 'JSON cannot hold ^z' ydbctl extract --format json
        assert_equal "$stdout" ''
    done
}

test_files_as_editors_save_them_and_joined_extracts_load() {
    make_db
    printf '\xEF\xBB\xBF\r\n{\r\n\t"^a": "é"\r\n}' | iconv -f UTF-8 -t UTF-16LE | ydbctl load -
    printf '{"^b":2}\n{"^c":3}\n' | ydbctl load -
    assert_equal "$(contents)" $'^a="é"\n^b="2"\n^c="3"'
    ydbctl load - <<<$'[a label]\nand more\n^d=4'
    ydbctl run 'expect ^d=4'
}

test_a_mistake_is_placed_and_loads_nothing() {
    is_refused "near ':1,\"b\":NaN}}'" <<<'{"^x":{"a":1,"b":NaN}}'
    is_refused 'input:3: not valid JSON' <<<$'{"^a":1,\n"^b":\n oops}'
    is_refused 'cut short' <<<'{"^a":1,"^b":[1,'
    is_refused 'cut short' < <(printf '{"^a":1} {"^b":"x')
    is_refused 'cut short' --into ^x < <(printf '[1] "x')
    is_refused 'cut short' --into ^x </dev/null
    is_refused --into <<<'{"^a":1,"b":2}'
    is_refused --into <<<'[1]'
    is_refused 'input:1: not valid JSON' <<<$'// a comment\n{\n"^a": 1\n}'
    is_refused "the end of the global's name" <<<'{"^a(1)":1}'
    is_refused 'jq -s' --into ^x <<<$'{"a":1}\n{"a":2}'
    is_refused 'own value' --into ^x <<<'{"a":1,"":{"a":2}}'
    is_refused 'cannot be stored' --into ^x <<<'["\u0000true"]'
    local text
    for text in '\ud83d' '\ude00' '\ud83d\u0041' '\ud83d\n' $'\xE9' $'\xC0\x80'; do
        is_refused 'input:2: ' --into ^x <<<$'[1,\n"'"$text"'"]'
    done
    assert_status 2 ydbctl -g db.gld load --into '^x(1:2)' /dev/null
    assert_status 2 ydbctl -g db.gld load --into ^x --format zwr /dev/null
}

test_empty_containers_are_pointed_out() {
    make_db
    assert_status 0 ydbctl load --into ^x - <<<'{"a":[],"b":{},"c":1}'
    assert_contains "$stderr" '2 empty objects or arrays make no node'
}

test_limits_are_met_quickly() {
    local deep
    deep=$(printf '[%.0s' {1..30})'{"k":{"":1}}'$(printf ']%.0s' {1..30})
    is_refused 'nested too deeply' --into '^x(1)' <<<"$deep"
    is_refused 'nested too deeply' --into ^x < <(tr '\0' '[' </dev/zero || true)
    is_refused 'too long' --into ^x < <(printf '["' && { tr '\0' x </dev/zero || true; })
    comes_back "$deep" "${deep/'{"":1}'/1}"
}

test_skip_bad_passes_over_a_node_that_the_region_refuses() {
    make_db
    assert_fails 'skipped 1' ydbctl load --skip-bad - <<<"{\"^a\":{\"$(printf %01020d 0)\":1,\"b\":2}}"
    assert_equal "$(contents)" '^a("b")="2"'
}

run_tests "$@"
