# Checks which folder includes which. Takes C files, named from the top of the checkout.

BEGIN {
    # What each folder of src, and fs, may include.
    may["include"] = "public"
    may["base"] = "base"
    may["text"] = may["base"] " text"
    may["engine"] = may["text"] " engine"
    may["engine_file"] = may["engine"] " engine_file lmdb"
    may["engine_remote"] = may["engine"] " engine_remote"
    may["engine_live"] = may["engine_remote"] " engine_live"
    may["engine_postgres"] = may["engine_remote"] " engine_postgres libpq"
    may["db"] = may["engine"] " db"
    may["api"] = may["db"] " api public"
    may["tool"] = may["db"] " tool"
    may["fs"] = may["db"] " fs fuse"

    # The folders inside those, from the bottom up; "." is the files beside them. A file may include
    # from its own folder and from earlier ones. Folders joined by "|" may not include each other.
    order["engine"] = ". posix_lock"
    order["engine_file"] = "share journal tree read ."
    order["db"] = "gld ."
    order["tool"] = ". export|tp commands"
    order["api"] = "process simple|jedi yottadb|libyottadb"
    order["fs"] = "mount tree inodes calls control kernel daemon ."
}

function complain(words) {
    printf "%s:%d: %s\n", FILENAME, FNR, words
    failed = 1
}

# The layer or library that a header belongs to; "" for the system's, and for a file's neighbours.
function owner(header,    part) {
    if (header == "lmdb.h")
        return "lmdb"
    if (header == "libpq-fe.h")
        return "libpq"
    if (header ~ /^(linux\/)?fuse/)
        return "fuse"
    if (header ~ /^(yottadb|libyottadb|libydberrors|jedi)\.h$/)
        return "public"
    if (split(header, part, "/") > 1 && (part[1] in may))
        return part[1]
    return ""
}

# The first folder of a path that starts inside a layer.
function inner_folder(path,    part) {
    return split(path, part, "/") > 1 ? part[1] : "."
}

# How high a folder stands in its layer's order, or 0 if it is not there.
function height(folder,    levels, count, i) {
    count = split(order[layer], levels, " ")
    for (i = 1; i <= count; i++)
        if (index("|" levels[i] "|", "|" folder "|"))
            return i
    return 0
}

FNR == 1 {
    inside = FILENAME
    sub(/^src\//, "", inside)
    layer = inner_folder(inside)
    folder = inner_folder(substr(inside, length(layer) + 2))
    if (layer != "tests" && (!(layer in may) || ((layer in order) && !height(folder))))
        complain("this folder has no place in scripts/lib/layers.awk")
}

(layer in may) && /^[ \t]*#[ \t]*include/ {
    header = $0
    sub(/^[^"<]*["<]/, "", header)
    sub(/[">].*/, "", header)
    # The daemon names its own headers from fs/, and all else from src/.
    own = owner(header) == layer ? substr(header, length(layer) + 2) : ""
    if (layer == "fs" && owner(header) == "" && /"/)
        own = header
    if (header ~ /(^|\/)\.\.\//)
        complain("name a header from src/, not through ..")
    else if (owner(header) != "" && !index(" " may[layer] " ", " " owner(header) " "))
        complain(layer " may not include " header)
    else if (owner(header) == "fuse" && folder != "kernel")
        complain("only fs/kernel may include " header)
    else if (own != "" && (layer in order) && inner_folder(own) != folder &&
             height(inner_folder(own)) >= height(folder))
        complain(layer "/" folder " may not include " header ": the order is " order[layer])
}

END {
    exit failed
}
