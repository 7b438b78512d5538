ydbctl(1)

# NAME

ydbctl - create, fill, export and check ydbfs databases

# SYNOPSIS

*ydbctl* [*-g* _FILE.gld_] _COMMAND_ [_OPTION_...] [_ARGUMENT_...]

# DESCRIPTION

A ydbfs database holds M (MUMPS) _globals_: named trees, whose _nodes_ are written
like *^Name(1,"a")* and may each have a value. Its _global directory_, a text
file, maps each global to a _region_, and each region to a database file.
*ydbctl* works on those files directly. It needs no server, and other processes
may use the database meanwhile.

# OPTIONS

*-g*, *--gld* _FILE_
	The global directory. The default is *$ydb_gbldir*, else *$gtmgbldir*, else
	_$XDG_DATA_HOME/ydbfs/default.gld_. Only that last one is made on first use.
	The binary directory of a GT.M or YottaDB opens their database, in place.
	A _postgresql://_ URL stands for a directory of one region, in that database.

*-h*, *--help*
	List the commands. After a command, describe that one.

*--version*
	Print the version.

A long option may be cut short. It then means the first one that it fits: of the
three above, and then of those that *--help* lists for the command.

# COMMANDS

*create* [_REGION_...]
	Make the missing database files. A missing _app.gld_ is made first, with one
	region, in _app.dat_, that allows null subscripts.

*gde* [_LINE_...]
	Edit the global directory with GDE commands, from the arguments or from
	standard input; *ydbctl gde help* lists them. The end of the input saves.
	After a mistake in a script, or if the map does not verify, nothing is saved.
	On a terminal it prompts, and goes on after a mistake.

*load* [*--skip-bad*] [*--format* _FORMAT_] [*--chset* m|utf-8] [*--select* _REF_]... [*--into* _NODE_] _FILE_...
	Import exports; *-* is standard input. The content tells the format (*zwr*,
	*go*, *binary* or *json*) and the character set, unless an option overrules
	it. A bad line in any file stops the load, and nothing has changed. With
	*--skip-bad* the rest is loaded, the bad lines are listed, and the exit status
	is 1. *--select* loads only some nodes. *--into* stores any JSON document
	below a node.

*extract* [*--format* _FORMAT_] [*--chset* m|utf-8] [*--region* _NAME_,...] [_REF_...]
	Write one consistent snapshot to standard output. With no _REF_, everything is
	written. GT.M and YottaDB load *zwr* (the default), *go* and *binary*; *json*
	is for *jq*(1) and the web. A node that the format cannot hold is named, and
	the extract fails. *--chset utf-8* leaves valid text readable.

*watch* [_REF_...]
	Print each change as it is committed, as a *set*, *kill* or *zkill* line that
	*run* takes. Any other line starts with *#*: *# watching* once it is ready,
	and *# missed* where changes are left out. It never makes a writer wait.

*run* [*--raw*] [_LINE_...]
	Run the commands of the mount's _.ctl_ (see *ydbfs*(1)) without a mount, from
	the arguments or from standard input, and stop at the first line that fails.
	*get*, *incr*, *data* and *order* each print a line in ZWR, or with *--raw*
	the answer's bytes and a newline. *zwrite* prints a line for each node.
	The lines after *tstart* belong to that transaction; if it is
	still open at the end, it is rolled back and the status is 1. A last line
	with no newline runs, unless it ends by killing a whole variable, since it
	may have been cut short.

*tp* _MOUNTPOINT_ *--* _COMMAND_...
	Run _COMMAND_ in a private view of a mount, which is its working directory;
	*$OLDPWD* is where *ydbctl* started. Commit if it exits 0; otherwise roll
	back, and pass its status on. After a conflict run it again, with the same
	standard input and the count in *$ydb_tretries*. The fourth try holds off
	other writers. The output of every try is seen. SIGHUP, SIGINT, SIGQUIT and
	SIGTERM are passed on, and then nothing is committed.

*info* [*--no-count*] [_REGION_...]
	Show each region's file, settings, size and node count.

*set* _REGION_ [*--null-subscripts* never|always|existing] [*--key-size* _BYTES_] [*--record-size* _BYTES_]
	Change the settings of a region's file, for running programs too. The global
	directory stays as it is, and null collation cannot change.

*check* [_REGION_...]
	Verify every file and its journal. Name any damage, and then exit 1. Also
	name the globals that a file holds but the map has in another region.

*backup* _DIR_
	Write a compact copy of all regions as of one instant, with a global
	directory that opens it. No file in _DIR_ is replaced.

*abandon-journal* _REGION_
	Let a file open again whose journal is lost for good. The updates that only
	the journal held are given up.

# REFERENCES

A _REF_ chooses nodes, each with its descendants. Put it in single quotes.

*^X*, *X\**, *A:E*
	A global; those whose names start with X; those from A to E.

*^X(1,"a")*
	A node. *^X(1,"a",* and *^X(1,"a",\*)* mean the same.

*^D(1:20,0)*, *^D(,0)*
	A range of subscripts, with both ends; any subscript.

*A,^B(1)*
	A list.

_mnt/X/1_
	A path in a mount. It needs a slash, and names the database too.

# ENVIRONMENT

*ydb_gbldir*, *gtmgbldir*, *XDG_DATA_HOME*
	See *-g*.

*ydb_chset*
	If *UTF-8*, *run* and *watch* use that character set, and
	*extract* does by default.

# EXIT STATUS

0 for success, 1 for a failure, 2 for a wrong call.

# EXAMPLES

Make a database, fill it, and export part of it:

```
ydbctl -g app.gld create
zcat export.zwr.gz | ydbctl -g app.gld load -
ydbctl -g app.gld extract '^DIC(5)' >states.zwr
```

Move money in one transaction:

```
ydbctl -g app.gld run 'incr ^acct(1) -10; incr ^acct(2) 10'
```

# SEE ALSO

*ydbfs*(1), and the manual's pages _concepts.md_, _moving-data.md_,
_global-directories.md_ and _transactions.md_.
