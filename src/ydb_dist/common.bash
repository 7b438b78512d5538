# shellcheck shell=bash
# What yottadb, mupip and dse share: YottaDB's style of arguments, and the way to ydbctl.

set -euf -o pipefail

# YottaDB's programs take GT.M's name for this variable too.
[[ -z ${gtm_chset:-} ]] || export ydb_chset=${ydb_chset:-$gtm_chset}

# The command that is being run, such as load.
command=''

ydbctl() {
    "${BASH_SOURCE[0]%/*}/ydbctl" "$@"
}

refuse() {
    echo "${0##*/}: $*" >&2
    exit 1
}

# find_keyword WORD NAME...: sets $keyword to the name that WORD is, or is the start of, in any case.
# It fails if there is none.
find_keyword() {
    local word=${1,,} name matches=()
    for name in "${@:2}"; do
        if [[ $name == "$word" ]]; then
            matches=("$name")
            break
        fi
        [[ -z $word || $name != "$word"* ]] || matches+=("$name")
    done
    ((${#matches[@]} <= 1)) || refuse "'$1' may be short for any of: ${matches[*]}"
    keyword=${matches[0]:-}
    [[ $keyword ]]
}

# read_arguments 'NAME...' ARGUMENT...: sorts the arguments of $command. Each -NAME or -NAME=VALUE
# sets given[NAME] to the value, each -noNAME sets negated[NAME], and the rest are the $operands.
read_arguments() {
    local argument word value names
    read -rd '' -a names <<<"$1" || true
    declare -gA given=() negated=()
    operands=()
    for argument in "${@:2}"; do
        if [[ $argument != -* ]]; then
            operands+=("$(unquote "$argument")")
            continue
        fi
        word=${argument%%=*} value=''
        word=${word#-}
        [[ $argument != *=* ]] || value=$(unquote "${argument#*=}")
        if find_keyword "$word" "${names[@]}"; then
            given[$keyword]=$value
        elif [[ ${word,,} == no* ]] && find_keyword "${word:2}" "${names[@]}"; then
            negated[$keyword]=1
        else
            refuse "ydbfs does not support $command -$word"
        fi
    done
}

# unquote TEXT: prints it without the quotes that YottaDB's own parser would take off.
unquote() {
    if [[ $1 == \"*\" ]]; then
        printf %s "${1:1:-1}"
    else
        printf %s "$1"
    fi
}

is_given() {
    [[ ${given[$1]+yes} ]]
}

is_negated() {
    [[ ${negated[$1]+yes} ]]
}

# expect_operands COUNT WHAT
expect_operands() {
    ((${#operands[@]} == $1)) || refuse "$command takes $2"
}

# split_list LIST: sets $items to those of a,b or (a,b).
split_list() {
    local list=$1
    [[ $list != \(*\) ]] || list=${list:1:-1}
    IFS=, read -ra items <<<"$list"
    ((${#items[@]})) || refuse "$command was given an empty list"
}

# find_regions LIST: sets $regions to those that are named. * stands for any characters, and % or ?
# for one.
find_regions() {
    local pattern name all found
    # A region whose file is missing is listed too. The command that follows will say so.
    all=$(ydbctl info --no-count 2>/dev/null | sed -n 's/^region //p') || [[ $all ]] ||
        ydbctl info --no-count >/dev/null
    regions=()
    split_list "${1^^}"
    for pattern in "${items[@]}"; do
        found=false
        for name in $all; do
            # shellcheck disable=SC2053 # it is a pattern
            [[ $name == ${pattern//%/?} ]] || continue
            found=true
            [[ " ${regions[*]} " == *" $name "* ]] || regions+=("$name")
        done
        $found || refuse "there is no region $pattern"
    done
}

# read_info REGION: sets info[LABEL] to each line of `ydbctl info`, as in ${info[key size]}.
read_info() {
    local text line
    text=$(ydbctl info --no-count "$1")
    declare -gA info=()
    while IFS= read -r line; do
        [[ ! $line =~ ^\ \ ([a-z ]+):\ +(.*)$ ]] || info[${BASH_REMATCH[1]}]=${BASH_REMATCH[2]}
    done <<<"$text"
    info[file]=${info[file]:-}
    info[file]=${info[file]%, made on first use}
}

# decimal NUMBER: prints it, converted if it is hexadecimal.
decimal() {
    if [[ $1 =~ ^0[xX][0-9a-fA-F]{1,8}$ ]]; then
        echo $(($1))
    else
        printf %s "$1"
    fi
}

# change_settings REGION KEY_SIZE RECORD_SIZE: applies the qualifiers of those two names, and those
# for null subscripts. Any others are tuning, and then this only checks that the region opens.
change_settings() {
    local options=()
    read_info "$1"
    if [[ ${info[null collation]} == standard ]] && is_negated stdnullcoll ||
        { [[ ${info[null collation]} != standard ]] && is_given stdnullcoll; }; then
        refuse "the null collation of $1 cannot change: extract it, and load a new file"
    fi
    ! is_given "$2" || options+=("--key-size=$(decimal "${given[$2]}")")
    ! is_given "$3" || options+=("--record-size=$(decimal "${given[$3]}")")
    ! is_given null_subscripts || options+=("--null-subscripts=${given[null_subscripts]:-always}")
    ! is_negated null_subscripts || options+=(--null-subscripts=never)
    ((${#options[@]} == 0)) || ydbctl set "$1" "${options[@]}"
}
