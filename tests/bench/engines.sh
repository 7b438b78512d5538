# shellcheck shell=bash disable=SC2154 # scripts/bench sets the variables
# The parts of scripts/bench that run beside GT.M. An engine is gtm, or ours through one of two
# headers: yottadb_h or libyottadb_h. Each workload is followed by a check that it did its work.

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

# fresh_database ENGINE: makes it the working directory.
fresh_database() {
    rm -rf "$work/db"
    mkdir "$work/db"
    cd "$work/db" || exit
    if [[ $1 == gtm ]]; then
        quietly "$gtm_dist/mumps" -run GDE <<END
change -segment DEFAULT -block_size=4096 -global_buffer_count=51200
change -segment DEFAULT -allocation=100000 -extension_count=50000 -file_name=db.dat
change -region DEFAULT -key_size=255 -record_size=4000 -stdnullcoll
exit
END
        quietly "$gtm_dist/mupip" create
        quietly "$gtm_dist/mupip" set -region DEFAULT \
            -journal=enable,on,before_images,allocation=262144,extension=262144,buffer_size=32768
        [[ -s db.mjl && $("$gtm_dist/mupip" dumpfhead db.dat 2>&1) == *'.n_bts")=51200'* ]] ||
            die "GT.M did not get its journal and its 200 MB of buffers"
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

# measure ENGINE NAME COUNT [THREADS]: records the figures that the workload prints.
measure() {
    local output name figure
    output=$(workload "$@") || die "$* failed: $output"
    while read -r name figure; do
        record "$name${4:+-threads$4}" "$1" "$figure"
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
    local engine order kind count began
    for engine in yottadb_h libyottadb_h $gtm; do
        for order in scattered ordered; do
            fresh_database "$engine"
            began=$(now)
            measure "$engine" "set$order" "$nodes"
            record "set$order-whole" "$engine" $((($(now) - began) * 1000)) "$nodes"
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

# in_processes ENGINE NAME COUNT PROCESSES: timed from the first start to the last exit.
in_processes() {
    local began part pids=() pid
    began=$(now)
    for ((part = 0; part < $4; part++)); do
        quietly workload "$@" "$part" &
        pids+=($!)
    done
    for pid in "${pids[@]}"; do
        wait "$pid"
    done
    record "$2-processes$4" "$1" $((($(now) - began) * 1000)) "$3"
}

part_writers() {
    local engine writers
    for engine in libyottadb_h $gtm; do
        for writers in 2 8; do
            fresh_database "$engine"
            in_processes "$engine" setscattered "$nodes" "$writers"
            quietly workload "$engine" verify "$nodes"
        done
        fresh_database "$engine"
        quietly workload "$engine" accounts 1
        in_processes "$engine" durable $((nodes / 125)) 8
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
    local engine holder input said
    for engine in libyottadb_h $gtm; do
        fresh_database "$engine"
        measure "$engine" pause "$nodes"
        quietly workload "$engine" verify "$nodes"
        timed start-alone "$engine" workload "$engine" getone 1

        mkfifo input output
        workload "$engine" hold "$nodes" <input >output &
        holder=$!
        exec {input}>input
        read -r said <output || true
        [[ $said == ready ]] || die "$engine did not fill its journal: $said"
        timed start-beside "$engine" workload "$engine" getone 1
        echo >&"$input"
        exec {input}>&-
        wait "$holder"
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
