# shellcheck shell=bash disable=SC2154 # scripts/bench sets the variables
# The part of scripts/bench that uses a GT.M database in place.

run_m() {
    "$gtm_dist/mumps" -run "$1^live" "${@:2}"
}

time_live_extract() {
    local input=$work/live.zwr loop
    [[ -e $input ]] || "$build/tests/bench/bench_vista" "$nodes" >"$input"
    fresh_database gtm
    quietly "$gtm_dist/mupip" load "$input"
    timed live-extract ydbctl extract_ours
    cmp <(tail -n +3 "$input") <(tail -n +3 out.zwr) || die "the live extract has other nodes"
    for loop in query order; do
        timed live-extract "$loop" run_m "$loop"
        (($(<"$work/log") + 2 == $(wc -l <"$input"))) || die "the $loop loop missed nodes"
    done
}

time_live_tools() {
    local writer
    attach "$1" 2>/dev/null
    timed live-find "$1" over_all_files find "$top/tree" -type f -size +0
    time_warm_grep live-grep "$1"
    quietly "$gtm_dist/mumps" -run %XCMD 'kill ^stop,^busy'
    run_m busy &
    writer=$!
    # shellcheck disable=SC2016 # it is M code
    quietly timeout 60 "$gtm_dist/mumps" -run %XCMD 'for  quit:$data(^busy)  hang .01'
    time_warm_grep live-grep-busy "$1"
    quietly "$gtm_dist/mumps" -run %XCMD 'set ^stop=1'
    wait "$writer"
    diff -r "$work/tree" "$top/tree" || die "the live tree on $1 differs"
    detach
}

# The daemon's memory after a listing of a tenth of the entries, and of all.
measure_live_listing() {
    local size
    for size in $((nodes / 10)) "$nodes"; do
        run_m wide "$size"
        attach ydbfs 2>/dev/null
        (($(find "$top/wide" -mindepth 1 -maxdepth 1 | wc -l) == size)) || die "entries are missing"
        record live-listing "$((size == nodes ? 100 : 10))%" "$(private_kilobytes)" 1024
        detach
    done
}

part_live() {
    [[ $gtm ]] || return 0
    [[ -r /dev/fuse && -w /dev/fuse ]] || die "the live part needs /dev/fuse"
    (cd "$work" && "$gtm_dist/mumps" "$root/tests/bench/live.m")
    time_live_extract

    [[ -e $work/tree ]] || make_tree
    fresh_database gtm
    run_m tree "$folders"
    mkdir plain
    cp -r "$work/tree" plain/tree
    time_live_tools bindfs
    time_live_tools ydbfs
    measure_live_listing
}
