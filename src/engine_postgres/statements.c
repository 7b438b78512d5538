/*
 * "@" stands for the region's name. Nothing else is ever put into the text: users' bytes travel as
 * parameters. A comment lists the parameters, and after "->" the columns of the answer.
 */
#include "engine_postgres/statements.h"

/* Takes the locks of the array $1 in order. An odd number takes the even one exclusively. */
#define TAKE_LOCKS                                                         \
    "(select count(case when n & 1 = 1 then pg_advisory_xact_lock(n - 1) " \
    "else pg_advisory_xact_lock_shared(n) end) from unnest($1::int8[]) n) >= 0"
/* Sessions commit asynchronously, and keep the level that the server is set up for aside. */
#define BE_DURABLE "set_config('synchronous_commit', current_setting('ydbfs.durability'), true)"

/*
 * A pipeline is sent whole, so a statement cannot wait for the client's word on an earlier one. One
 * that finds a conflict raises this flag instead, and those after it do nothing.
 */
#define RAISE_CONFLICT "set_config('ydbfs.conflict', 'yes', true)"
#define NO_CONFLICT "current_setting('ydbfs.conflict') = ''"

#define OVERWRITE                                              \
    " on conflict (key) do update set value = excluded.value," \
    " stamp = excluded.stamp, ctime = excluded.ctime"
#define NEXT_XID "pg_snapshot_xmax(pg_current_snapshot())"
/* Of a row of changes. One from the future dates from before the clock was set back. */
#define IS_OLD "at not between now() - $2::int8 * interval '1 s' and now() + interval '1 h'"
#define TRIMMED_BELOW "(select trimmed_below from ydbfs.regions where name = '@')"

#define ADVISORY_LOCKS                                                   \
    "(select pid, classid::int8 << 32 | objid::int8 as id from pg_locks" \
    " where locktype = 'advisory' and objsubid = 1 and granted"          \
    " and database = (select oid from pg_database where datname = current_database()))"
/* The server's process that serves the connection whose number is $1. */
#define PROCESS_OF_CONNECTION "(select pid from " ADVISORY_LOCKS " l where id = $1::int8)"
/* Whether that connection is this one, or else still has its session. */
#define SURVIVES \
    "current_setting('ydbfs.connection')::int8 = $1::int8 or exists " PROCESS_OF_CONNECTION
#define IS_RECORDED(token, xid) \
    "exists (select from ydbfs.changes_@ where xid >= " xid "::xid8 and token = " token "::int8)"

/* from, to, most rows, longest value -> key, value or null if it is longer, stamp, ctime */
#define FETCHED_COLUMNS \
    "key, case when octet_length(value) <= $4::int8 then value end, stamp, ctime"
#define FETCH(order)                                                                           \
    "select " FETCHED_COLUMNS " from ydbfs.nodes_@ where key >= $1::bytea and key < $2::bytea" \
    " order by key " order " limit $3::int8"

static const char *const texts[SQL_SET_ONE] = {
    /* the connection's number -> who and where we are, the next xid */
    [SQL_IDENTIFY] = "select concat_ws(' ', current_database(), current_user,"
                     "  current_setting('transaction_read_only'),"
                     "  extract(epoch from pg_postmaster_start_time())), " NEXT_XID ","
                     " pg_advisory_lock($1::int8), set_config('ydbfs.connection', $1::text, false),"
                     " set_config('ydbfs.durability',"
                     "  replace(current_setting('synchronous_commit'), 'off', 'on'), false)",
    /* The plans are fixed, so that none is made for a table that is small only for now. */
    [SQL_CONFIGURE] =
        "select count(set_config(name, value, false)) from (values"
        " ('search_path', 'pg_catalog'), ('default_transaction_isolation', 'read committed'),"
        " ('synchronous_commit', 'off'), ('lock_timeout', '500'), ('idle_session_timeout', '0'),"
        " ('idle_in_transaction_session_timeout', '0'), ('tcp_keepalives_idle', '10'),"
        " ('tcp_keepalives_interval', '5'), ('tcp_keepalives_count', '3'),"
        " ('tcp_user_timeout', '25000'), ('plan_cache_mode', 'force_generic_plan'),"
        " ('enable_seqscan', 'off'), ('enable_bitmapscan', 'off'), ('jit', 'off'),"
        " ('max_parallel_workers_per_gather', '0'), ('standard_conforming_strings', 'on'),"
        " ('ydbfs.conflict', '')) s (name, value)",
    [SQL_NEXT_XID] = "select " NEXT_XID,
    /* a connection's number -> a row if the server is at work on its pipeline */
    [SQL_IS_BUSY] = "select from pg_stat_activity where pid in " PROCESS_OF_CONNECTION
                    " and wait_event_type is distinct from 'Client'",
    [SQL_BEGIN] = "begin",
    [SQL_BEGIN_SNAPSHOT] = "begin isolation level repeatable read, read only",
    [SQL_SET_LOCAL] = "select set_config($1::text, $2::text, true)",
    [SQL_BE_DURABLE] = "select " BE_DURABLE,
    [SQL_COMMIT] = "commit",
    [SQL_ROLLBACK] = "rollback",

    /* -> whether there are the schema, its table of the version, and the region's nodes */
    [SQL_FIND_SCHEMA] =
        "select exists (select from pg_namespace where nspname = 'ydbfs'),"
        " exists (select from pg_tables where schemaname = 'ydbfs' and tablename = 'format'),"
        " exists (select from pg_tables where schemaname = 'ydbfs' and tablename = 'nodes_@')",
    [SQL_VERSION] = "select max(version) from ydbfs.format",
    [SQL_CREATE_SCHEMA] = "create schema ydbfs",
    [SQL_CREATE_FORMAT] = "create table ydbfs.format as select 1 as version",
    [SQL_CREATE_REGIONS] =
        "create table ydbfs.regions (name text primary key, key_size int4 not null,"
        " record_size int4 not null, null_subscripts int4 not null, standard_nulls bool not null,"
        " trimmed_below xid8 not null default '0')",
    /* The names that PostgreSQL would choose for the indexes could be another region's. */
    [SQL_CREATE_NODES] = "create table ydbfs.nodes_@ (stamp int8 not null, ctime int8 not null,"
                         " key bytea constraint keys_@ primary key, value bytea not null)",
    [SQL_CREATE_CHANGES] =
        "create table ydbfs.changes_@ (xid xid8 not null default pg_current_xact_id(),"
        " at timestamptz not null default clock_timestamp(), token int8 not null,"
        " origin int8 not null, updates bytea)",
    [SQL_INDEX_CHANGES] = "create index xids_@ on ydbfs.changes_@ (xid)",
    /* the four settings */
    [SQL_ADD_REGION] =
        "insert into ydbfs.regions values ('@', $1::int8, $2::int8, $3::int8, $4::int8 <> 0)",
    /* -> the four settings; is this a standby, read-only, writable by us, restored from a dump? */
    [SQL_DESCRIBE] =
        "select key_size, record_size, null_subscripts, standard_nulls, pg_is_in_recovery(),"
        " current_setting('transaction_read_only')::bool,"
        " has_table_privilege('ydbfs.nodes_@', 'insert'), trimmed_below > " NEXT_XID
        " or exists (select from ydbfs.changes_@ where xid >= " NEXT_XID ")"
        " from ydbfs.regions where name = '@'",
    /* three settings */
    [SQL_CHANGE_SETTINGS] = "update ydbfs.regions set key_size = $1::int8, record_size = $2::int8,"
                            " null_subscripts = $3::int8 where name = '@'",
    [SQL_SIZE] = "select pg_total_relation_size('ydbfs.nodes_@')",
    [SQL_COUNT_ROWS] = "select count(stamp) from ydbfs.nodes_@",

    /* key -> as FETCH */
    [SQL_GET] = "select key, value, stamp, ctime from ydbfs.nodes_@ where key = $1::bytea",
    [SQL_FORWARD] = FETCH("asc"),
    [SQL_BACKWARD] = FETCH("desc"),
    /*
     * As FETCH, and the length of a parent's key. After the first descendant of each of its
     * children, it jumps to the next child. Each part of a key ends with a zero byte.
     */
    [SQL_CHILDREN] =
        "with recursive found as (("
        "  select * from ydbfs.nodes_@ where key >= $1::bytea and key < $2::bytea"
        "  order by key limit 1)"
        " union all select n.* from found f, lateral ("
        "  select $5::int8::int4 + position('\\x00' in substr(f.key, $5::int4 + 1)) as child) c,"
        "  lateral (select * from ydbfs.nodes_@ where key < $2 and key >= case"
        "   when child = length(f.key) then f.key || '\\x00'::bytea"
        "   else substr(f.key, 1, child - 1) || '\\x01'::bytea end order by key limit 1) n)"
        " select " FETCHED_COLUMNS " from found limit $3::int8",

    [SQL_TAKE_LOCKS] = "select " TAKE_LOCKS,
    /* arrays of from, to, expectation_t and value -> where one is not met, the key to blame */
    [SQL_CHECK] =
        "select coalesce(n.key, c.low), " RAISE_CONFLICT
        " from unnest($1::bytea[], $2::bytea[], $3::int8[], $4::bytea[]) c (low, high, want, value)"
        " left join lateral (select key, value, stamp from ydbfs.nodes_@"
        "  where key >= c.low and key < c.high order by key limit 1) n on true"
        " where case when n.key is null then c.want <> 0 when c.want < 2 then c.want = 0"
        "  else n.value <> c.value or n.stamp & 1 <> c.want & 1 end limit 1",
    /* token, origin, updates */
    [SQL_RECORD] = "insert into ydbfs.changes_@ (token, origin, updates)"
                   " select $1::int8, $2::int8, $3::bytea where " NO_CONFLICT,
    /* arrays of from and to */
    [SQL_REMOVE] = "delete from ydbfs.nodes_@ using unnest($1::bytea[], $2::bytea[]) r (low, high)"
                   " where key >= low and key < high and " NO_CONFLICT,
    /* arrays of key, value, stamp and ctime */
    [SQL_SET] = "insert into ydbfs.nodes_@ (key, value, stamp, ctime)"
                " select * from unnest($1::bytea[], $2::bytea[], $3::int8[], $4::int8[])"
                " where " NO_CONFLICT OVERWRITE,
    [SQL_COPY] = "copy ydbfs.nodes_@ (key, value, stamp, ctime) from stdin (format binary)",
    [SQL_TERMINATE] = "select pg_terminate_backend(pid) from " PROCESS_OF_CONNECTION " p",
    /* token, lowest xid -> is it recorded, may it be trimmed */
    [SQL_FIND_COMMIT] = "select " IS_RECORDED("$1", "$2") ", " TRIMMED_BELOW " > $2::xid8",
    /* connection, token, lowest xid -> whether no crash has undone the commit */
    [SQL_IS_KEPT] = "select " SURVIVES " or " IS_RECORDED("$2", "$3"),

    /*
     * -> in order, each transaction that is running, and last the xid from which all may be. A
     * standby does not list them.
     */
    [SQL_UNFINISHED] =
        "select x from pg_snapshot_xip(pg_current_snapshot()) x where not pg_is_in_recovery()"
        " union all select case when pg_is_in_recovery()"
        "  then pg_snapshot_xmin(pg_current_snapshot()) else " NEXT_XID " end order by 1",
    /* arrays of from and to, most rows, most bytes -> xid, origin, updates, is it cut, token */
    [SQL_CHANGES] =
        "select xid, origin, updates, number = $3 or through >= $4, token from ("
        " select *, row_number() over w as number, sum(size) over w as through"
        " from unnest($1::xid8[], $2::xid8[]) g (low, high), lateral ("
        "  select *, coalesce(octet_length(updates), 0) as size from ydbfs.changes_@"
        "  where xid >= low and xid < least(high, " NEXT_XID ") order by xid limit $3::int8) c"
        " window w as (order by xid rows unbounded preceding)) numbered"
        " where number <= $3 and through - size < $4::int8 order by xid",
    /* an xid -> a row if changes from it on may have been removed */
    [SQL_TRIMMED] = "select from ydbfs.regions where name = '@' and trimmed_below > $1::xid8"
                    " and trimmed_below <= " NEXT_XID,
    [SQL_SURVIVES] = "select " SURVIVES,
    /* most rows, seconds to keep. It does nothing if another is trimming, or no row is old. */
    [SQL_TRIM] =
        "with turn as (select trimmed_below as low from ydbfs.regions where name = '@' and"
        "  (select " IS_OLD " from ydbfs.changes_@ where xid >= trimmed_below order by xid limit 1)"
        "  for update skip locked),"
        " oldest as (select xid, at from ydbfs.changes_@ where xid >= (select low from turn)"
        "  and xid < pg_snapshot_xmin(pg_current_snapshot()) order by xid limit $1::int8),"
        " cut as (select xid as high from oldest where " IS_OLD "  order by xid desc limit 1),"
        " removed as (delete from ydbfs.changes_@"
        "  where xid >= (select low from turn) and xid < (select high from cut))"
        " update ydbfs.regions set trimmed_below = high from cut where name = '@'",
    /* A dump brings along the xids of another server, which may lie in this one's future. */
    [SQL_RESET_CHANGES] = "with removed as (delete from ydbfs.changes_@ where xid >= " NEXT_XID ")"
                          " update ydbfs.regions set trimmed_below = '0'"
                          " where name = '@' and trimmed_below > " NEXT_XID,

    /* an array of marks -> a row if another connection has one of them */
    [SQL_PROBE_MARKS] =
        "select " RAISE_CONFLICT " from unnest($1::int8[]) n where case"
        " when pg_try_advisory_lock(n) then not pg_advisory_unlock(n) else true end limit 1",
    [SQL_MARK] = "select pg_advisory_lock_shared($1::int8) where " NO_CONFLICT,
    [SQL_UNMARK] = "select count(pg_advisory_unlock_shared(n)) from unnest($1::int8[]) n",
    /* -> a row if we wait for ourselves. Holding an odd mark means waiting for the even one. */
    [SQL_FIND_DEADLOCK] =
        "with recursive marks as " ADVISORY_LOCKS ","
        " waits as (select w.pid as waiter, h.pid as holder from marks w join marks h"
        "  on w.id & 1 = 1 and h.id = w.id & -2 and h.pid <> w.pid),"
        " awaited as (select holder from waits where waiter = pg_backend_pid()"
        "  union select w.holder from waits w join awaited a on w.waiter = a.holder)"
        " select from awaited where holder = pg_backend_pid()",
};

statement_t statement_set_one(size_t locks, bool durable)
{
    return (statement_t)(SQL_SET_ONE + 2 * (locks - 1) + durable);
}

static void add_text(buf_t *text, const char *pattern, const char *region)
{
    for (; *pattern; pattern++) {
        if (*pattern == '@')
            buf_add_string(text, region);
        else
            buf_add_byte(text, (uint8_t)*pattern);
    }
}

/*
 * As SQL_RECORD; key, value, stamp, ctime; the shared locks; the exclusive lock. The server sets up
 * each expression anew for each run, so an array of locks would make this a tenth slower.
 *
 * The server runs a WITH that nothing refers to after the main statement. So the commit gets its
 * xid only once it has its locks, which the order of the changes rests on (watch.c).
 */
static void add_set_one(buf_t *text, unsigned form, const char *region)
{
    enum { FIRST_LOCK = 8 };
    unsigned last_lock = FIRST_LOCK + form / 2;
    add_text(text,
             "with recorded as (insert into ydbfs.changes_@ (token, origin, updates)"
             " values ($1::int8, $2::int8, $3::bytea))"
             " insert into ydbfs.nodes_@ (key, value, stamp, ctime)"
             " select $4::bytea, $5::bytea, $6::int8, $7::int8 where num_nulls(",
             region);
    if (form % 2)
        buf_add_string(text, BE_DURABLE ", ");
    for (unsigned lock = FIRST_LOCK; lock < last_lock; lock++)
        buf_printf(text, "pg_advisory_xact_lock_shared($%u::int8), ", lock);
    buf_printf(text, "pg_advisory_xact_lock($%u::int8)) >= 0" OVERWRITE, last_lock);
}

status_t statement_text(statement_t statement, const char *region, buf_t *text)
{
    buf_clear(text);
    if (statement >= SQL_SET_ONE)
        add_set_one(text, statement - SQL_SET_ONE, region);
    else
        add_text(text, texts[statement], region);
    buf_add_byte(text, 0);
    return buf_status(text);
}
