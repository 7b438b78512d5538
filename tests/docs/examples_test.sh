#!/bin/bash
# Runs the examples in README.md and docs/*.md: one test a page, such as `examples_test.sh mount`.
#
# A page's examples run from top to bottom in one bash, in an empty folder, with an empty HOME.
#
#   ```console     A transcript. "$ " begins a command, and "> " on the next line continues it. The
#                  other lines are what it prints, errors included. "..." stands for any text, over
#                  any number of lines. A command that fails must show what it printed.
#   ```c           If it opens with "/* NAME.c", it is saved as NAME.c and must compile without a
#                  warning; a transcript then builds it, with $(pkg-config --cflags --libs ydbfs),
#                  and runs it. Otherwise, if it has a main(), it is built and must exit 0.
#   ```sh, others  Not run. Use them for what needs root, or files that the page does not make.
#
# These comments, each on a line of its own, do not show on the page:
#
#   <!-- file: NAME -->      saves the next block, of any kind, as NAME
#   <!-- run: COMMAND -->    runs a command, which must succeed; use it sparingly
#   <!-- needs: gtm -->      skips the page without GT.M, and sets gtm_dist and gtmroutines
#
# shellcheck source=tests/support/harness.sh
. "$(dirname "$0")/../support/harness.sh"

# step LINE COMMAND EXPECTED: adds a command to the page's script. The braces keep it in the same
# shell, and the file appends so that a daemon may keep it open.
step() {
    printf '{ %s\n} >>%q 2>&1\necho $? >%q\n' "$2" "$TMPDIR/$1.out" "$TMPDIR/$1.status" >>"$script"
    commands[$1]=$2
    expected[$1]=$3
}

# save_file LINE NAME TEXT
save_file() {
    step "$1" "printf %s ${3@Q} >${2@Q}" ''
}

# add_transcript LINE TEXT
add_transcript() {
    local number=$1 start line command='' output=''
    while IFS= read -r line; do
        number=$((number + 1))
        if [[ $line == '$ '* ]]; then
            [[ -z $command ]] || step "$start" "$command" "$output"
            start=$number command=${line#'$ '} output=''
        elif [[ -z $command ]]; then
            fail "$page:$number: a transcript begins with a command"
        elif [[ -z $output && ($line == '> '* || $line == '>') ]]; then
            command+=$'\n'${line:2}
        else
            output+=$line$'\n'
        fi
    done <<<"$2\$ "
}

# add_c_program LINE TEXT
add_c_program() {
    local named='^/\*[ *[:space:]]*([A-Za-z0-9_-]+\.c)' cc='cc -Wall -Werror'
    if [[ $2 =~ $named ]]; then
        local name=${BASH_REMATCH[1]}
        save_file "$1" "$name" "$2"
        step $(($1 + 1)) "$cc -fsyntax-only $name \$(pkg-config --cflags ydbfs)" ''
    elif [[ $2 == *'int main('* ]]; then
        save_file "$1" "$TMPDIR/main.c" "$2"
        step $(($1 + 1)) "$cc -o $TMPDIR/main $TMPDIR/main.c \$(pkg-config --cflags --libs ydbfs) &&
                          $TMPDIR/main >/dev/null" ''
    fi
}

read_page() {
    local line number=0 start=0 kind text file=''
    while IFS= read -r line; do
        number=$((number + 1))
        if ((start)) && [[ $line != '```' ]]; then
            text+=$line$'\n'
        elif ((start)); then
            case ${file:+file}:$kind in
            file:*) save_file "$start" "$file" "$text" ;;
            :console) add_transcript "$start" "$text" ;;
            :c) add_c_program "$start" "$text" ;;
            esac
            start=0 file=''
        elif [[ $line == '```'* ]]; then
            start=$number kind=${line:3} text=''
        elif [[ $line =~ ^'<!-- '(file|run|needs):\ (.*)' -->'$ ]]; then
            case ${BASH_REMATCH[1]} in
            file) file=${BASH_REMATCH[2]} ;;
            run) step "$number" "{ ${BASH_REMATCH[2]}; } >/dev/null" '' ;;
            needs) "need_${BASH_REMATCH[2]}" ;;
            esac
        fi
    done <"$source_root/$page"
    ((start == 0)) || fail "$page:$start: the block does not end"
}

# matches ACTUAL EXPECTED
matches() {
    local pattern='' rest=$2 literal
    while [[ $rest == *...* ]]; do
        printf -v literal %q "${rest%%...*}"
        pattern+=$literal'*'
        rest=${rest#*...}
    done
    eval "[[ \$1 == $pattern\"\$rest\" ]]"
}

check_step() {
    local want got where="$page:$1: ${commands[$1]}"
    [[ -e $TMPDIR/$1.status ]] || fail "$where"$'\n'"did not run to its end"
    want=$(printf %s "${expected[$1]}")
    got=$(<"$TMPDIR/$1.out")
    matches "$got" "$want" || fail "$where"$'\n'"the page shows:"$'\n'"$want"$'\n'"got:"$'\n'"$got"
    [[ $want || $(<"$TMPDIR/$1.status") == 0 ]] || fail "$where"$'\n'"failed"
}

run_page() {
    local page=$1 script=$TMPDIR/page.sh commands=() expected=() number
    read_page
    if grep -qE '(^|[{;&] +)ydbfs ' "$script"; then
        need_fuse
    fi
    use_built_library
    bash "$script" || true
    for number in "${!commands[@]}"; do
        check_step "$number"
    done
}

# A test for each page that has examples.
while read -r page; do
    name=$(basename "$page" .md)
    eval "test_${name//-/_}() { run_page $page; }"
done < <(cd "$source_root" && grep -slE '^```console$|int main\(' README.md docs/*.md)

# anchors PAGE: what links call its headings.
anchors() {
    sed -n 's/^#\+ //p' "$1" | tr -cd 'A-Za-z0-9_ \n-' | tr 'A-Z ' a-z-
}

test_every_link_leads_to_a_file_and_a_heading() {
    local page name anchor target
    for page in "$source_root"/*.md "$source_root"/docs/*.md; do
        while IFS='#' read -r name anchor; do
            target=${page%/*}/${name:-${page##*/}}
            [[ -e $target ]] || fail "${page#"$source_root"/} links to $name"
            [[ -z $anchor ]] || grep -qxF -- "$anchor" <<<"$(anchors "$target")" ||
                fail "${page#"$source_root"/} links to $name#$anchor"
        done < <(grep -soP '\]\(\K[\w./#-]+(?=\))' "$page" || true)
    done
}

test_the_readme_lists_every_page() {
    local page
    for page in "$source_root"/docs/*.md; do
        grep -qF "](docs/${page##*/})" "$source_root/README.md" || fail "${page##*/} is not listed"
    done
}

run_tests "$@"
