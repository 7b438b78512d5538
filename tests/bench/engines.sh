# shellcheck shell=bash disable=SC2154 # scripts/bench sets the variables
# The parts of scripts/bench that run beside GT.M. An engine is gtm, or ours through one of two
# headers: yottadb_h or libyottadb_h. Each workload is followed by a check that it did its work.

millisecond=1000000

# Sets $gtm to "gtm", or to nothing where there is none.
find_gtm() {
    local found=(/usr/lib/*/fis-gtm/*/mupip)
    gtm=
    if [[ ! -x ${found[0]} ]]; then
        say "GT.M (fis-gtm) is not installed: its column stays empty"
        return
    fi
    gtm=gtm
    export gtm_dist=${found[0]%/*} gtm_chset=M
    export gtmroutines="$work $gtm_dist/libgtmutil.so"
    (cd "$work" && "$gtm_dist/mumps" "$root/tests/bench/workloads.m")
}

# fresh_database ENGINE [NODES]: makes it the working directory. GT.M gets buffers for all the nodes.
fresh_database() {
    local buffers=$((51200 + ${2:-0} / 100))
    rm -rf "$work/db"
    mkdir "$work/db"
    cd "$work/db" || exit
    if [[ $1 == gtm ]]; then
        quietly "$gtm_dist/mumps" -run GDE <<END
change -segment DEFAULT -block_size=4096 -global_buffer_count=$buffers
change -segment DEFAULT -allocation=100000 -extension_count=50000 -file_name=db.dat
change -region DEFAULT -key_size=255 -record_size=4000 -stdnullcoll
exit
END
        quietly "$gtm_dist/mupip" create
        quietly "$gtm_dist/mupip" set -region DEFAULT \
            -journal=enable,on,before_images,allocation=262144,extension=262144,buffer_size=32768
        [[ -s db.mjl && $("$gtm_dist/mupip" dumpfhead db.dat 2>&1) == *'.n_bts")='$buffers* ]] ||
            die "GT.M did not get its journal and its buffers"
    else
        quietly ydbctl -g db.gld create
    fi
    sync -f .
}

# workload ENGINE NAME COUNT [PARTS [PART]]
workload() {
    if [[ $1 == gtm ]]; then
        "$gtm_dist/mumps" -run workloads "${@:2}"
    else
        "$build/tests/bench/bench_$1" "${@:2}"
    fi
}

# [suffix=TEXT] measure ENGINE NAME COUNT [THREADS]: records the figures that the workload prints.
measure() {
    local output name figure
    output=$(workload "$@") || die "$* failed: $output"
    while read -r name figure; do
        record "$name${4:+-threads$4}${suffix:-}" "$1" "$figure"
    done <<<"$output"
}

# record_size ROW ENGINE: for GT.M the blocks in use, since we made its file larger than it needs.
record_size() {
    if [[ $2 == gtm ]]; then
        record "$1" gtm "$("$gtm_dist/mupip" dumpfhead db.dat 2>&1 | awk -F = '
            /trans_hist.total_blks/ { used += $2 }
            /trans_hist.free_blocks/ { used -= $2 }
            END { print used * 4 }')" 1024
    else
        record "$1" ydbfs "$(du -k db.dat | cut -f 1)" 1024
    fi
}

part_library() {
    local engine order kind count
    for engine in yottadb_h libyottadb_h $gtm; do
        for order in scattered ordered; do
            fresh_database "$engine"
            timed_per "set$order-whole" "$engine" "$nodes" measure "$engine" "set$order" "$nodes"
            record_size "size-$order" "$engine"
            quietly workload "$engine" verify "$nodes"
        done
        measure "$engine" reads "$nodes"
        for kind in batch durable; do
            count=$((nodes / 5))
            [[ $kind == batch ]] || count=$((nodes / 500))
            fresh_database "$engine"
            quietly workload "$engine" accounts 1
            measure "$engine" "$kind" "$count"
            quietly workload "$engine" audit "$count"
        done
    done
}

part_locals() {
    local engine
    for engine in yottadb_h libyottadb_h $gtm; do
        fresh_database "$engine"
        measure "$engine" locals "$nodes"
    done
}

# in_processes ENGINE NAME COUNT PROCESSES
in_processes() {
    local part pids=() pid
    for ((part = 0; part < $4; part++)); do
        quietly workload "$@" "$part" &
        pids+=($!)
    done
    for pid in "${pids[@]}"; do
        wait "$pid"
    done
}

# timed_per ROW ENGINE DIVISOR COMMAND...: records its nanoseconds, over the divisor.
timed_per() {
    local began
    began=$(now)
    "${@:4}"
    record "$1" "$2" $((($(now) - began) * 1000)) "$3"
}

# measure_processes ENGINE NAME COUNT PROCESSES: timed from the first start to the last exit.
measure_processes() {
    timed_per "$2-processes$4" "$1" "$3" in_processes "$@"
}

# start_holder ENGINE NAME COUNT: runs a workload that then stays, with the database open.
start_holder() {
    local said
    rm -f input output
    mkfifo input output
    workload "$@" <input >output &
    holder=$!
    exec {holder_input}>input
    read -r said <output || true
    [[ $said == ready ]] || die "$* did not get ready: $said"
}

end_holder() {
    echo >&"$holder_input"
    exec {holder_input}>&-
    wait "$holder"
}

part_writers() {
    local engine writers
    for engine in libyottadb_h $gtm; do
        for writers in 2 8; do
            fresh_database "$engine"
            measure_processes "$engine" setscattered "$nodes" "$writers"
            quietly workload "$engine" verify "$nodes"
        done
        fresh_database "$engine"
        quietly workload "$engine" accounts 1
        measure_processes "$engine" durable $((nodes / 125)) 8
        quietly workload "$engine" audit $((nodes / 125))
    done
}

part_threads() {
    local threads
    for threads in 2 8; do
        fresh_database libyottadb_h
        measure libyottadb_h setscattered "$nodes" "$threads"
        measure libyottadb_h reads "$nodes" "$threads"
    done
}

part_pauses() {
    local engine
    for engine in libyottadb_h $gtm; do
        fresh_database "$engine"
        measure "$engine" pause "$nodes"
        quietly workload "$engine" verify "$nodes"
        timed start-alone "$engine" workload "$engine" getone 1

        start_holder "$engine" hold "$nodes"
        timed start-beside "$engine" workload "$engine" getone 1
        end_holder
    done
}

part_mixed() {
    local engine
    for engine in libyottadb_h $gtm; do
        fresh_database "$engine"
        measure "$engine" aftersets "$nodes"
        quietly workload "$engine" verify "$nodes"
        quietly workload "$engine" audit $((nodes / 5))
        fresh_database "$engine"
        timed_per collatz "$engine" "$millisecond" in_processes "$engine" collatz "$nodes" 8
        quietly workload "$engine" lengths "$nodes"
    done
}

# and_close COMMAND...: the holder is the last to leave, and so does what is left to a close.
and_close() {
    "$@"
    end_holder
}

part_site() {
    local engine all=$((nodes * 10)) sets=$((nodes * 3 / 5))
    for engine in libyottadb_h $gtm; do
        fresh_database "$engine" "$all"
        quietly workload "$engine" setordered "$all"
        record_size size-site "$engine"
        [[ $engine == gtm ]] || measure "$engine" cold "$all:$((nodes / 500))"
        start_holder "$engine" warm "$all"
        timed_per update "$engine" "$millisecond" and_close measure "$engine" update "$all:$sets"
        quietly workload "$engine" updated "$all:$sets"
        start_holder "$engine" warm "$all"
        timed_per mix "$engine" "$millisecond" and_close in_processes "$engine" mix "$all:$nodes" 8
        quietly workload "$engine" mixed "$all:$nodes"
        record_size size-site-after "$engine"
    done
}

part_huge() {
    local engine all=$((nodes * 30)) sets=$((nodes * 3 / 5))
    for engine in libyottadb_h $gtm; do
        fresh_database "$engine" "$all"
        quietly workload "$engine" setordered "$all"
        start_holder "$engine" warm "$all"
        suffix=-huge measure "$engine" update "$all:$sets"
        quietly workload "$engine" updated "$all:$sets"
        measure "$engine" killed "$all:$sets"
        end_holder
        quietly workload "$engine" count "$sets"
    done
}

extract_ours() {
    ydbctl extract >out.zwr
}

part_exports() {
    local input=$work/vista.zwr engine
    [[ -e $input ]] || "$build/tests/bench/bench_vista" $((nodes * 12 / 5)) >"$input"
    for engine in ydbctl $gtm; do
        fresh_database "$engine"
        if [[ $engine == gtm ]]; then
            timed load gtm "$gtm_dist/mupip" load "$input"
            timed extract gtm "$gtm_dist/mupip" extract -format=zwr out.zwr
        else
            timed load ydbctl ydbctl load "$input"
            timed extract ydbctl extract_ours
        fi
        record_size size-vista "$engine"
        cmp <(tail -n +3 "$input") <(tail -n +3 out.zwr) || die "$engine extracted other nodes"
    done
}
