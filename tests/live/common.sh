# shellcheck shell=bash
# What the tests of the live engine share: a real GT.M database, and ways to look at it from M.
# shellcheck source=tests/support/harness.sh
. "${BASH_SOURCE[0]%/*}/../support/harness.sh"

# GDE sleeps for half a second before it makes a new directory. So the tests of one file edit
# copies of one, which this prints in base64.
new_directory() (
    folder=$(mktemp -d)
    trap 'rm -r "$folder"' EXIT
    cd "$folder" || exit
    unset "${!ydb_@}" "${!gtm@}"
    found=(/usr/lib/*/fis-gtm/*/mupip)
    gtm_dist=${found[0]%/*} gtmroutines=${found[0]%/*}/libgtmutil.so gtmgbldir=new.gld \
        "${found[0]%/*}/mumps" -run GDE exit &>/dev/null && base64 new.gld
)
if [[ -z ${YDBFS_TEST_NAME:-} ]]; then
    YDBFS_NEW_DIRECTORY=$(new_directory)
    export YDBFS_NEW_DIRECTORY
fi

# make_site [GDE_COMMAND...]: site/site.gld and its files, for GT.M's programs and ours alike.
# shellcheck disable=SC2120 # the arguments are optional
make_site() {
    need_gtm
    mkdir site
    export gtmgbldir=$scratch/site/site.gld
    base64 -d <<<"$YDBFS_NEW_DIRECTORY" >"$gtmgbldir"
    printf '%s\n' "change -segment DEFAULT -block_size=8192 -file=$scratch/site/site.dat" \
        'change -region DEFAULT -key_size=1019 -record_size=1048576' \
        'change -region DEFAULT -null_subscripts=always -stdnullcoll' "$@" exit |
        quietly "$gtm_dist/mumps" -run GDE
    quietly mupip create
}

# region NAME [QUALIFIER...]: the GDE commands for a region in site/NAME.dat.
region() {
    echo "add -segment $1 -file=$scratch/site/$1.dat"
    echo "add -region $1 -dynamic_segment=$1 ${*:2}"
}

# quietly COMMAND...: shows its output only if it fails.
quietly() {
    local output
    output=$("$@" 2>&1) || fail "$* failed: $output"
}

mupip() {
    "$gtm_dist/mupip" "$@"
}

# m CODE: runs one line of M.
m() {
    "$gtm_dist/mumps" -run %XCMD "$1" </dev/null
}

# routine NAME: saves the M routine on standard input where M finds it.
routine() {
    cat >"$TMPDIR/$1.m"
}

# Both extracts, without their headers.
their_extract() {
    rm -f their.zwr
    quietly mupip extract -format=zwr their.zwr
    tail -n +3 their.zwr
}

# shellcheck disable=SC2120 # the arguments are optional
our_extract() {
    ydbctl extract "$@" | tail -n +3
}

assert_same_extracts() {
    their_extract >theirs
    our_extract >ours
    [[ -s theirs ]]
    cmp -s ours theirs || assert_equal "$(cat -v ours)" "$(cat -v theirs)"
}

# Prints the ids of the M processes that serve this test's programs.
servers() {
    local pid
    for pid in $(pgrep -f -- '-run ydbfs$' || true); do
        if grep -qszxF "gtmgbldir=$gtmgbldir" "/proc/$pid/environ"; then
            echo "$pid"
        fi
    done
}

# It needs the file to itself, so it also shows that every process has left in good order.
assert_sound() {
    eventually prints '' servers
    assert_contains "$(mupip integ -file site/site.dat 2>&1)" 'No errors detected'
}
