"""Prints scripts/bench's samples, lines of "ROW COLUMN FIGURE", as Markdown tables of medians."""

import collections
import statistics
import sys

HEADINGS = {"yottadb_h": "yottadb.h", "libyottadb_h": "libyottadb.h", "gtm": "GT.M", "disk": "bare disk",
            "page": "one page", "postgres": "bare PostgreSQL", "file": "on a file",
            "large": "10M nodes", "small": "1M nodes", "query": "$QUERY loop", "order": "$ORDER loop"}

# A table is its title, our columns, the other columns, and its rows. We are compared with the last
# column. A row is its name and its words.
TABLES = [
    ("Library, nanoseconds each", ["yottadb_h", "libyottadb_h"], ["gtm"], [
        ("setordered", "set, ordered"),
        ("setscattered", "set, scattered"),
        ("getordered", "get, ordered"),
        ("getscattered", "get, scattered"),
        ("next", "next subscript"),
        ("batch", "transaction of two increments, BATCH"),
        ("durable", "the same, durable"),
        ("setordered-whole", "set, ordered, with opening and closing"),
        ("setscattered-whole", "set, scattered, with opening and closing"),
        ("getordered-after", "get, ordered, just after the scattered sets"),
        ("batch-after", "transaction, BATCH, just after those"),
        ("localset", "local set, scattered"),
        ("localgetordered", "local get, ordered"),
        ("localgetscattered", "local get, scattered"),
    ]),
    ("Several at once, nanoseconds of elapsed time each", ["libyottadb_h"], ["gtm"], [
        ("setscattered-processes2", "set, scattered, 2 processes"),
        ("setscattered-processes8", "set, scattered, 8 processes"),
        ("durable-processes8", "durable transaction, 8 processes"),
        ("setscattered-threads2", "set, scattered, 2 threads"),
        ("setscattered-threads8", "set, scattered, 8 threads"),
        ("getordered-threads2", "get, ordered, 2 threads"),
        ("getordered-threads8", "get, ordered, 8 threads"),
        ("getscattered-threads2", "get, scattered, 2 threads"),
        ("getscattered-threads8", "get, scattered, 8 threads"),
    ]),
    ("A busy site, milliseconds", ["libyottadb_h"], ["gtm"], [
        ("update", "600,000 scattered sets among 10M nodes, with the close"),
        ("mix", "a million calls, four gets to one set, 8 processes"),
        ("collatz", "3n+1 lengths up to a million, 8 processes"),
    ]),
    ("Waits, milliseconds", ["libyottadb_h"], ["gtm"], [
        ("pause", "the longest single set, of a million scattered"),
        ("pause-update", "the longest of 600,000 among 10M nodes"),
        ("pause-update-huge", "the longest of 600,000 among 30M nodes"),
        ("kill", "a KILL of those 30M nodes"),
        ("pause-killed", "the longest of 600,000 sets just after it"),
        ("start-alone", "start, get one node and exit"),
        ("start-beside", "the same beside a writer with a full journal"),
    ]),
    ("Exports, milliseconds", ["ydbctl"], ["gtm"], [
        ("load", "load"),
        ("extract", "extract"),
    ]),
    ("Database file, MiB", ["ydbfs"], ["gtm"], [
        ("size-ordered", "after the ordered sets"),
        ("size-scattered", "after the scattered sets"),
        ("size-site", "of the 10M nodes"),
        ("size-site-after", "the same, after the busy site's work"),
        ("size-vista", "after the load"),
    ]),
    ("Read from the disk, KiB", ["libyottadb_h"], ["page"], [
        ("cold", "a cold get among 10M nodes"),
    ]),
    ("Mount, milliseconds", ["ydbfs"], ["disk", "bindfs"], [
        ("find", "`find -size +0`, just mounted"),
        ("grep", "`grep -r`, warm"),
        ("copy", "`cp -r` in"),
        ("remove", "`rm -r`"),
    ]),
    ("Mount with `-o ro,relaxed`, milliseconds", ["ydbfs"], ["disk"], [
        ("relaxed", "`grep -r`, warm"),
    ]),
    ("A GT.M database in place, milliseconds", ["ydbctl"], ["query", "order"], [
        ("live-extract", "extract"),
    ]),
    ("Mount of a GT.M database, milliseconds", ["ydbfs"], ["bindfs"], [
        ("live-find", "`find -size +0`, just mounted"),
        ("live-grep", "`grep -r`, warm"),
        ("live-grep-busy", "the same, while M updates another global"),
    ]),
    ("That mount's private memory, MiB", ["100%"], ["10%"], [
        ("live-listing", "after listing a million entries, or a tenth"),
    ]),
    ("The daemon's private memory", ["ydbfs"], ["limit"], [
        ("memory-idle", "idle, MiB"),
        ("memory-inode", "for each inode that the kernel holds, bytes"),
    ]),
    ("On PostgreSQL, microseconds each", ["ydbfs"], ["postgres"], [
        ("pg-get1", "get, scattered"),
        ("pg-set1", "set, scattered"),
        ("pg-durable1", "durable set"),
        ("pg-durable8", "durable set, 8 clients"),
        ("pg-scan", "a node of an extract, beside `COPY TO` in order"),
    ]),
    ("On PostgreSQL, milliseconds", ["ydbfs"], ["postgres"], [
        ("pg-load", "load, beside `COPY FROM`"),
    ]),
    ("Mount on PostgreSQL, milliseconds", ["ydbfs"], ["file"], [
        ("pg-grep", "`grep -r`, warm"),
    ]),
    ("Growth on PostgreSQL", ["large"], ["small"], [
        ("growth-get", "get, microseconds"),
        ("growth-set", "set, microseconds"),
        ("growth-scan", "a node of an extract, microseconds"),
        ("growth-memory", "the client's memory, MiB"),
    ]),
]
LIMITS = {("memory-idle", "limit"): 16, ("memory-inode", "limit"): 300, ("cold", "page"): 4}


def figure(value):
    if value is None:
        return ""
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def row_cells(medians, ours, others, row):
    """The ratio is that of our worse column."""
    name, words = row
    mine = [medians[name, column] for column in ours if (name, column) in medians]
    if not mine:
        return None
    peer = medians.get((name, others[-1]))
    ratio = peer / max(mine) if peer and max(mine) > 0 else None
    figures = [figure(medians.get((name, column))) for column in ours + others]
    return [words, *figures, f"{ratio:.2f}" if ratio else ""]


def print_table(rows):
    widths = [max(3, *map(len, column)) for column in zip(*rows)]
    rows.insert(1, ["-" * widths[0]] + ["-" * (width - 1) + ":" for width in widths[1:]])
    print()
    for first, *rest in rows:
        cells = [first.ljust(widths[0]), *map(str.rjust, rest, widths[1:])]
        print("|", " | ".join(cells), "|")


def main():
    samples = collections.defaultdict(list)
    for name, column, value in map(str.split, sys.stdin):
        samples[name, column].append(float(value))
    medians = {key: statistics.median(values) for key, values in samples.items()}
    medians.update(LIMITS)

    for title, ours, others, rows in TABLES:
        body = [cells for row in rows if (cells := row_cells(medians, ours, others, row))]
        if body:
            columns = [HEADINGS.get(column, column) for column in ours + others]
            print_table([[title, *columns, "ratio"], *body])


main()
