# shellcheck shell=bash disable=SC2154 # scripts/bench sets the variables
# The parts of scripts/bench that run on a PostgreSQL server of their own, beside its own tools.

cluster() {
    "$root/tests/postgres/cluster" "$@"
}

# Sets $servers and $url. The table "bare" has the columns and the key of a region's.
start_postgres() {
    unset "${!PG@}"
    postgres_programs=$(cluster programs) || die "PostgreSQL (postgresql) is not installed"
    servers=$(cluster new $$)
    printf '%s\n' 'shared_buffers = 512MB' 'max_wal_size = 4GB' 'fsync = on' \
        >>"$servers/primary/postgresql.conf"
    cluster start "$servers/primary"
    url="postgresql://app@/app?host=$servers/primary"
    quietly ydbctl -g "$url" create
    bare_sql 'create table bare (like ydbfs.nodes_default including all)'
    # About two seconds for each rate, at the full size.
    duration=$((percent / 100 + 1))
}

bare_sql() {
    "$postgres_programs/psql" -XAtq -v ON_ERROR_STOP=1 "${url/app@/admin@}" "${@/#/--command=}"
}

numbered_nodes() {
    seq -f '^x(%.0f)="abcdefghijklmnopqrstuvwxyz012345"' "$1"
}

# our_calls KIND NODES CLIENTS: prints the microseconds for each call, and one client's KiB.
our_calls() {
    local client
    for ((client = 0; client < $3; client++)); do
        ydb_gbldir=$url "$build/tests/bench/bench_postgres" "$1" "$2" "$duration" &
    done | awk -v clients="$3" '{ rate += $1 } END { if (NR == clients) print 1e6 / rate, $2 }'
}

# bare_calls KIND CLIENTS: prints the microseconds for each statement.
bare_calls() {
    local statement="insert into bare values (1, 1, int8send(:n), 'abcdefghijklmnopqrstuvwxyz012345')
        on conflict (key) do update
        set value = excluded.value, stamp = excluded.stamp, ctime = excluded.ctime"
    local synchronous=off
    [[ $1 != get ]] || statement='select value from bare where key = int8send(:n)'
    [[ $1 != durable ]] || synchronous=on
    printf '%s\n' "\\set n random(1, $nodes)" "$statement" >"$work/statement.sql"
    PGOPTIONS="-c synchronous_commit=$synchronous" "$postgres_programs/pgbench" --no-vacuum \
        -M prepared -c "$2" -j "$2" -T "$duration" -f "$work/statement.sql" "${url/app@/admin@}" |
        awk '$1 == "tps" { print 1e6 / $3 }'
}

time_postgres_load() {
    numbered_nodes "$nodes" >"$work/numbered.zwr"
    timed pg-load ydbfs ydbctl -g "$url" load "$work/numbered.zwr"
    bare_sql "\\copy ydbfs.nodes_default to '$work/rows' (format binary)" checkpoint
    timed pg-load postgres bare_sql "\\copy bare from '$work/rows' (format binary)"
    bare_sql 'truncate bare' "insert into bare select 1, 1, int8send(n),
        'abcdefghijklmnopqrstuvwxyz012345' from generate_series(1, $nodes) n" \
        'vacuum analyze' checkpoint
}

time_postgres_scan() {
    local began
    began=$(now)
    ydbctl -g "$url" extract >"$work/scanned.zwr"
    record pg-scan ydbfs $(($(now) - began)) "$nodes"
    tail -n +3 "$work/scanned.zwr" | cmp - "$work/numbered.zwr" || die "other nodes came back"
    began=$(now)
    bare_sql "\\copy (select * from ydbfs.nodes_default order by key) to '$work/rows' (format binary)"
    record pg-scan postgres $(($(now) - began)) "$nodes"
}

time_postgres_mount() {
    local column
    [[ -e $work/tree ]] || make_tree
    for column in file ydbfs; do
        fresh_database ydbctl
        if [[ $column == ydbfs ]]; then
            quietly ydbctl -g db.gld gde <<<"change -segment DEFAULT -file_name=$url&region=tree"
            quietly ydbctl -g db.gld create
        fi
        attach ydbfs
        cp -r "$work/tree" "$top/tree"
        time_warm_grep pg-grep "$column"
        detach
    done
}

part_postgres() {
    local kind clients figure
    start_postgres
    time_postgres_load
    time_postgres_scan
    for kind in get:1 set:1 durable:1 durable:8; do
        clients=${kind#*:} kind=${kind%:*}
        record "pg-$kind$clients" postgres "$(bare_calls "$kind" "$clients")"
        figure=$(our_calls "$kind" "$nodes" "$clients")
        record "pg-$kind$clients" ydbfs "${figure% *}"
    done
    time_postgres_mount
    cluster remove "$servers"
}

# The same calls on ten times as many nodes. The column "small" is the usual size.
part_postgres_growth() {
    local column count kind figure
    for column in small:"$nodes" large:$((nodes * 10)); do
        count=${column#*:} column=${column%:*}
        start_postgres
        numbered_nodes "$count" | quietly ydbctl -g "$url" load -
        bare_sql 'vacuum analyze' checkpoint
        for kind in get set; do
            figure=$(our_calls "$kind" "$count" 1)
            record "growth-$kind" "$column" "${figure% *}"
        done
        record growth-memory "$column" "${figure#* }" 1024
        figure=$(now)
        ydbctl -g "$url" extract >/dev/null
        record growth-scan "$column" $(($(now) - figure)) "$count"
        cluster remove "$servers"
    done
}
