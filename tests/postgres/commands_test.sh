#!/bin/bash
# ydbctl and C programs on PostgreSQL, and what they say when they cannot go on.
# shellcheck source=tests/postgres/common.sh
. "$(dirname "$0")/common.sh"

test_real_exports_load_and_extract_to_their_hashes() {
    need_data
    start_server
    local file hash
    while read -r file _ hash; do
        [[ $file == *.zwr ]] || continue
        ydb_gbldir="$url&region=${file%.zwr}"
        ydbctl create
        ydbctl load "$data/$file"
        assert_equal "$(stored | sha256sum)" "$hash  -"
    done <"$data/expected.tsv"
}

test_a_load_overwrites_and_adds_or_changes_nothing() {
    serve_with 'set ^a(2)="old",^a(4)="kept"'
    printf '%s\n' '^a(3)=3' '^a(2)="first"' '^a(2)="last"' '^b=""' | ydbctl load -
    local expected=$'^a(2)="last"\n^a(3)="3"\n^a(4)="kept"\n^b=""'
    assert_equal "$(stored)" "$expected"
    sql "alter table ydbfs.nodes_default add check (value <> 'bad')"
    printf '%s\n' '^c(1)=1' '^c(2)="bad"' >bad.zwr
    assert_refused 'nothing was loaded' ydbctl load bad.zwr
    assert_equal "$(stored)" "$expected"
}

test_large_values_and_transactions_come_back_whole() {
    serve_with
    local i
    for i in {1..12}; do
        printf '^big(%d)="%s"\n' "$i" "$(head -c 700000 /dev/urandom | base64 -w 0)"
    done >in.zwr
    seq -f '^many(%g)="x"' 3000 >>in.zwr
    ydbctl load in.zwr
    ydbctl run 'merge ^copy=^big; merge ^more=^many; kill ^big,^many'
    stored | sed 's/^^copy/^big/; s/^^more/^many/' | cmp - in.zwr
}

test_info_check_set_and_backup_work() {
    serve_with 'set ^a("")=1,^a(1)="one"'
    ydbctl create
    assert_contains "$(ydbctl info)" $'nodes:            2'
    assert_equal "$(ydbctl check)" "DEFAULT: $url: ok"
    ydbctl set DEFAULT --record-size 3 --null-subscripts existing
    assert_refused 'record size' ydbctl run 'set ^a(2)="four"'
    assert_refused 'empty subscript' ydbctl run 'set ^a("")=2'
    ydbctl backup copy
    assert_equal "$(ls copy)" $'default.dat\npostgresql.gld'
    assert_equal "$(ydb_gbldir=copy/postgresql.gld stored)" "$(stored)"
    assert_contains "$(ydbctl -g copy/postgresql.gld info)" 'record size:      3'
    assert_refused 'no map to edit' ydbctl gde <<<show
}

test_a_row_that_is_no_node_is_damage() {
    serve_with 'set ^a=1'
    sql "insert into ydbfs.nodes_default values (0, 0, '\\xff00', '')"
    assert_refused 'has 2 rows' ydbctl check
    sql "update ydbfs.nodes_default set key = 'b' where key = '\\xff00'"
    assert_refused 'no node' ydbctl check
    assert_refused 'no node' ydbctl extract
}

test_a_map_spreads_globals_over_tables_and_files() {
    start_server
    ydbctl -g db.gld gde >/dev/null <<END
change -segment DEFAULT -file_name=$url
add -segment FAR -file_name=$url
add -region FAR -dynamic_segment=FAR
add -name Far* -region=FAR
add -segment TMP -file_name=tmp.dat
add -region TMP -dynamic_segment=TMP
add -name TMP -region=TMP
END
    make_db
    ydbctl run 'set ^a=1; set ^Far=2' 'merge ^TMP=^a'
    assert_refused 'do not commit together' ydbctl run 'set ^a=5; set ^TMP=6'
    assert_equal "$(stored)" $'^Far="2"\n^TMP="1"\n^a="1"'
    assert_equal "$(ydb_gbldir=$url stored)" '^a="1"'
    assert_equal "$(ydb_gbldir="$url&region=far" stored)" '^Far="2"'
    ydbctl backup copy
    assert_equal "$(ydb_gbldir=copy/db.gld stored)" "$(stored)"
}

test_the_draft_api_and_jedi_take_a_url() {
    serve_with 'set ^Greeting("en")="hello"'
    assert_equal "$(greeting)" hello
    ydb_gbldir=none record "$url"
    assert_equal "$(stored '^Greeting("fr")')" '^Greeting("fr")="hello"'
}

test_watch_prints_each_update_with_its_value() {
    serve_with
    ydbctl watch >seen &
    local watcher=$!
    eventually test -s seen
    ydbctl run 'set ^a(1)="x"; zkill ^a(2)' 'kill ^a'
    eventually grep -q '^kill' seen
    kill_job "$watcher"
    assert_equal "$(tail -n +2 seen)" $'set ^a(1)="x"\nzkill ^a(2)\nkill ^a'
}

test_each_refusal_says_what_to_do_and_hides_the_password() {
    start_server
    sql "create role guest login password 'right'"
    sed -i '1i local all guest scram-sha-256' "$primary/pg_hba.conf"
    sql 'select pg_reload_conf()' >/dev/null
    local wrong="postgresql://guest:s3cret@/app?host=$primary"
    eventually sh -c "ydbctl -g '$wrong' info 2>&1 | grep -q pgpass"
    assert_refused 'put the right password in ~/.pgpass' ydbctl -g "$wrong" run 'get ^a'
    assert_refused createdb ydbctl -g "postgresql://app:s3cret@/none?host=$primary" create
    assert_refused createuser ydbctl -g "postgresql://none@/app?host=$primary&password=s3cret" create
    assert_refused 'server is running' ydbctl -g "postgresql://app:s3cret@/app?host=$scratch" create
    assert_refused %2F ydbctl -g "postgresql://app:s3cret/x@/app?host=$primary" create
    assert_refused %40 ydbctl -g "postgresql://app:x@s3cret@/app?host=$primary" create
    assert_refused %25 ydbctl -g "postgresql://app:s3cret%@/app?host=$primary" create
    assert_refused colour ydbctl -g "$url&colour=red&password=s3cret" create
    assert_refused postgresql://guest@ ydbctl "$wrong"
    assert_refused 'takes a letter' ydbctl -g "$url&region=a;b" create
    assert_refused 'ydbctl create' ydbctl run 'get ^a'

    sql "alter role guest password 's3cret'"
    assert_refused 'GRANT CREATE' ydbctl -g "$wrong" create
    ydbctl create
    ydbctl run 'set ^a=1'
    assert_refused GRANT ydbctl -g "$wrong" run 'get ^a'
    sql 'grant usage on schema ydbfs to guest' 'grant select on all tables in schema ydbfs to guest'
    assert_equal "$(ydbctl -g "$wrong" run 'get ^a')" 1
    assert_refused 'may only read' ydbctl -g "$wrong" run 'set ^a=2'
    make_two_tables "postgresql://app:s3cret@/app?host=$primary"
    assert_lacks "$(ydbctl -g "$wrong" info && ydbctl info && ydbctl check && ydbctl gde <<<show)" s3cret

    sql 'update ydbfs.format set version = 2'
    assert_refused 'upgrade ydbfs' ydbctl run 'get ^a'
    assert_refused 'upgrade ydbfs' ydbctl -g "$url&region=new" create
}

# The fixture is from pg_dump, on a server that had got much further with its xids.
test_a_dump_of_schema_1_opens_on_a_new_server() {
    start_server
    "$psql" -Xq -v ON_ERROR_STOP=1 "$url" <"$source_root/tests/fixtures/postgres-1.sql" >/dev/null
    assert_equal "$(stored)" $'^a="1"\n^a("",-2.5,"x")="two"_$C(0)'
    ydbctl run 'set ^a=2'
    assert_equal "$(sql 'select count(*), max(trimmed_below::text)
                         from ydbfs.changes_default, ydbfs.regions')" '1|0'
}

test_old_changes_are_removed_while_a_watcher_is_stopped() {
    serve_with
    ydbctl watch >seen 2>&1 &
    local watcher=$!
    eventually test -s seen
    kill -STOP "$watcher"
    seq -f 'set ^a(%g)=1' 200 | ydbctl run
    sql "update ydbfs.changes_default set at = at - interval '1 min'"
    # A large commit always trims.
    local value
    value=$(repeat 1000 x)
    seq -f "set ^b(%g)=\"$value\"" 2200 | paste -s -d ';' | ydbctl run
    assert_equal "$(sql 'select count(*) from ydbfs.changes_default')" 2
    kill -CONT "$watcher"
    eventually grep -q '^# missed' seen
    kill_job "$watcher"
}

test_libpq_is_loaded_only_for_a_url() {
    make_db
    LD_DEBUG=files ydbctl run 'set ^a=1' 2>loaded
    assert_lacks "$(<loaded)" libpq
    capture env LD_DEBUG=files ydbctl -g "postgresql:///app?host=$scratch" info
    assert_contains "$stderr" libpq
}

run_server_tests "$@"
