ydbfs(1)

# NAME

ydbfs - mount an M (MUMPS) database as a folder

# SYNOPSIS

*ydbfs* [*-f*] [*-o* _OPTION_,...] [_FILE.gld_] _MOUNTPOINT_

*fusermount3 -u* _MOUNTPOINT_

# DESCRIPTION

An M database is a set of trees, called _globals_, and its _global directory_ says
where they are kept. *ydbfs* shows their nodes as directories and files, and
returns once the folder is usable. Other mounts and programs may use the
database meanwhile. In _/etc/fstab_ its type is *fuse.ydbfs*. SIGTERM, SIGINT
and SIGHUP unmount it. A _postgresql://_ URL may stand for _FILE.gld_.

```
^Capital("Belgium")               Capital/Belgium
^Capital("Thailand")              Capital/Thailand/_value
^Capital("Thailand",1350,1767)    Capital/Thailand/1350/1767
```

A global, and a node with descendants, is a directory whose own value is the
file *\_value*. Any other node is a file. _NAME_*@@* is any node seen as a
directory, whether it exists or not. *ls -AU* lists in M's order. A subscript
such as *.01* is a hidden file, which *ls*, *rg*, *fd* and *\** skip by default.

In a name, *%2F* stands for a slash, *%0A* and the like for control bytes, and
*""* for the empty subscript.

A file is committed whole when it is closed, and is durable within a second or
at *fsync*(2). An open file keeps the value that it opened if another process
replaces it. *flock*(1) on a file takes the database's lock on its node, and
O_EXCL holds among all mounts; *fcntl*(2) locks hold within one. *inotify*(7)
does not see other writers: use *ydbctl watch*.

# OPTIONS

*-f*
	Stay in the foreground.

*-o ro*
	Refuse every change.

*-o write*
	Allow changes to a database of GT.M or YottaDB, which is otherwise mounted
	read-only. Its binary .gld needs *$gtm_dist* or *$ydb_dist*.

*-o ro,relaxed*
	Read faster. Contents may lag other writers by 50 ms, a read during a change
	may mix two values, and locks hold only within the mount.

*-o allow_other*
	Let in other users, as far as the modes of the database files do.

*-o newline=typed*|*always*|*raw*
	With *typed*, the default, the final newline of a one-line file is kept
	beside the value and not in it. *always* also shows one after one-line values
	that programs stored. *raw* never strips or adds one; use it to copy between
	mounts. On GT.M and YottaDB the default is *always*, and *typed* is refused
	with *-o write*.

*-o auto_unmount*
	Unmount if the daemon is killed.

*-o fsname=*_NAME_
	The source that *df*(1) shows.

*-o debug*
	With *-f*, print every request.

*-h*, *--help*
	List the options.

*-V*, *--version*
	Print the version.

# THE CONTROL FILE

_.ctl_ is at the root, and is not listed. Reading it shows the open transactions
and the last errors in words. Each line written to it is one transaction, with
commands joined by *;* and references in ZWR. Answers are read from the same
descriptor.

*set* ^a(1)="x", *kill* ^a(1), *zkill* ^a(1), *merge* ^b=^a
	Store a value; remove a subtree; remove only a value; copy a subtree.

*get* ^a(1), *incr* ^a(1) [_BY_]
	Answer with the value, or the sum.

*data* ^a(1), *order* ^a(1) [*-1*]
	Answer 1 for a value plus 10 for children; or with the next or the previous
	subscript.

*zwrite* ^a(1,\*)
	Answer with a line for each node there.

*expect* ^a(1)="x", *expect* ^a(1) *undefined*
	Fail the line unless that holds.

*sync*
	Make everything so far durable.

*tstart* _NAME_ [*exclusive*] [*attached*]
	Open _.tx/NAME/_, a private view of the database. Later lines on this
	descriptor belong to it too. *exclusive* holds off other writers. *attached*
	rolls it back when this descriptor is closed; otherwise that happens after an
	hour without use.

*tcommit* _NAME_, *trollback* _NAME_
	End it. A commit is atomic and durable. It fails with ECANCELED if what the
	transaction read has changed, or if something in it failed.

*ydbctl tp* runs a command in such a view, and reruns it after a conflict.

# ENVIRONMENT

*ydb_gbldir*, *gtmgbldir*
	The global directory, if none is given. Without either, it is
	_$XDG_DATA_HOME/ydbfs/default.gld_, which is made on first use.

*ydb_maxtptime*
	How many seconds an exclusive transaction may last; 30 if unset.

*ydb_chset*
	If *UTF-8*, $C(n) in _.ctl_ is a code point and not a byte.

# EXIT STATUS

0, or 1 for a failure, or 2 for a wrong call.

# EXAMPLES

```
mkdir mnt && ydbfs mnt
mkdir mnt/Capital && echo Brussels > mnt/Capital/Belgium
echo 1830 > mnt/Capital/Belgium@@/founded
echo 'incr ^acct(1) -10; incr ^acct(2) 10' > mnt/.ctl
fusermount3 -u mnt
```

# SEE ALSO

*ydbctl*(1), *fusermount3*(1), *mount.fuse3*(8). The manual's pages _concepts.md_,
_mount.md_ and _transactions.md_ have the whole of it.
