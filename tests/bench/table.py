"""Prints scripts/bench's samples, lines of "ROW COLUMN FIGURE", as Markdown tables of medians."""

import collections
import statistics
import sys

HEADINGS = {"yottadb_h": "yottadb.h", "libyottadb_h": "libyottadb.h", "gtm": "GT.M", "disk": "bare disk"}

# A table is its title, our columns, the other columns, and its rows. We are compared with the last
# column. A row is its name, its words, and how many times better than that column we mean to be.
TABLES = [
    ("Library, nanoseconds each", ["yottadb_h", "libyottadb_h"], ["gtm"], [
        ("setordered", "set, ordered", 1.3),
        ("setscattered", "set, scattered", 1.3),
        ("getordered", "get, ordered", 1.0),
        ("getscattered", "get, scattered", 1.3),
        ("next", "next subscript", 1.0),
        ("batch", "transaction of two increments, BATCH", 1.3),
        ("durable", "the same, durable", 0.9),
        ("setordered-whole", "set, ordered, with opening and closing", None),
        ("setscattered-whole", "set, scattered, with opening and closing", None),
        ("localset", "local set, scattered", None),
        ("localgetordered", "local get, ordered", None),
        ("localgetscattered", "local get, scattered", None),
    ]),
    ("Several at once, nanoseconds of elapsed time each", ["libyottadb_h"], ["gtm"], [
        ("setscattered-processes2", "set, scattered, 2 processes", None),
        ("setscattered-processes8", "set, scattered, 8 processes", None),
        ("durable-processes8", "durable transaction, 8 processes", None),
        ("setscattered-threads2", "set, scattered, 2 threads", None),
        ("setscattered-threads8", "set, scattered, 8 threads", None),
        ("getordered-threads2", "get, ordered, 2 threads", None),
        ("getordered-threads8", "get, ordered, 8 threads", None),
        ("getscattered-threads2", "get, scattered, 2 threads", None),
        ("getscattered-threads8", "get, scattered, 8 threads", None),
    ]),
    ("Waits, milliseconds", ["libyottadb_h"], ["gtm"], [
        ("pause", "the longest single set", None),
        ("start-alone", "start, get one node and exit", None),
        ("start-beside", "the same beside a writer with a full journal", None),
    ]),
    ("Exports, milliseconds", ["ydbctl"], ["gtm"], [
        ("load", "load", 3),
        ("extract", "extract", 2),
    ]),
    ("Database file, MiB", ["ydbfs"], ["gtm"], [
        ("size-ordered", "after the ordered sets", None),
        ("size-scattered", "after the scattered sets", None),
        ("size-vista", "after the load", None),
    ]),
    ("Mount, milliseconds", ["ydbfs"], ["disk", "bindfs"], [
        ("find", "`find -size +0`, just mounted", 4),
        ("grep", "`grep -r`, warm", 3),
        ("copy", "`cp -r` in", 1.5),
        ("remove", "`rm -r`", 1.5),
    ]),
    ("Mount with `-o ro,relaxed`, milliseconds", ["ydbfs"], ["disk"], [
        ("relaxed", "`grep -r`, warm", 1 / 1.3),
    ]),
    ("The daemon's private memory", ["ydbfs"], ["limit"], [
        ("memory-idle", "idle, MiB", 1),
        ("memory-inode", "for each inode that the kernel holds, bytes", 1),
    ]),
]
LIMITS = {("memory-idle", "limit"): 16, ("memory-inode", "limit"): 300}


def figure(value):
    if value is None:
        return ""
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def row_cells(medians, ours, others, row):
    """The ratio is that of our worse column."""
    name, words, target = row
    mine = [medians[name, column] for column in ours if (name, column) in medians]
    if not mine:
        return None
    peer = medians.get((name, others[-1]))
    ratio = peer / max(mine) if peer and max(mine) > 0 else None
    verdict = f"{target:.2g}" if target else ""
    if target and ratio:
        verdict += ", met" if ratio >= target else ", MISSED"
    figures = [figure(medians.get((name, column))) for column in ours + others]
    return [words, *figures, f"{ratio:.2f}" if ratio else "", verdict]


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
            print_table([[title, *columns, "ratio", "target"], *body])


main()
