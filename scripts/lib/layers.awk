# Checks which folder includes which. Takes C files, named from the top of the checkout.

BEGIN {
    may["include"] = "public"
    may["base"] = "base"
    may["text"] = may["base"] " text"
    may["engine"] = may["text"] " engine"
    may["engine_file"] = may["engine"] " engine_file lmdb"
    may["db"] = may["engine"] " engine_file db"
    may["api"] = may["db"] " api public"
    may["tool"] = may["db"] " tool"
    may["fs"] = may["db"] " fs fuse"
}

function complain(words) {
    printf "%s:%d: %s\n", FILENAME, FNR, words
    failed = 1
}

# The layer or library that a header belongs to; "" for the system's, and for a file's neighbours.
function owner(header,    part) {
    if (header == "lmdb.h")
        return "lmdb"
    if (header ~ /^(linux\/)?fuse/)
        return "fuse"
    if (header ~ /^(yottadb|libyottadb|libydberrors|jedi)\.h$/)
        return "public"
    if (split(header, part, "/") > 1 && (part[1] in may))
        return part[1]
    return ""
}

FNR == 1 {
    split(FILENAME, path, "/")
    layer = path[1] == "src" ? path[2] : path[1]
    if (layer != "tests" && !(layer in may))
        complain("this folder has no place in scripts/lib/layers.awk")
}

(layer in may) && /^[ \t]*#[ \t]*include/ {
    header = $0
    sub(/^[^"<]*["<]/, "", header)
    sub(/[">].*/, "", header)
    if (header ~ /(^|\/)\.\.\//)
        complain("name a header from src/, not through ..")
    else if (owner(header) != "" && !index(" " may[layer] " ", " " owner(header) " "))
        complain(layer " may not include " header)
}

END {
    exit failed
}
