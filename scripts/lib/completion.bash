# shellcheck shell=bash
# Bash completion for ydbctl and ydbfs. ydbctl's commands and options come from its own help.

# Sets $current and $previous, with the "=" that bash splits off as a word of its own left out.
_ydbfs_position() {
    current=${COMP_WORDS[COMP_CWORD]} previous=${COMP_WORDS[COMP_CWORD - 1]}
    [[ $current != = ]] || current=
    [[ $previous != = ]] || previous=${COMP_WORDS[COMP_CWORD - 2]}
}

_ydbfs_offer_words() {
    mapfile -t COMPREPLY < <(compgen -W "$1" -- "$current")
}

# Folders, and the files that match a pattern.
_ydbfs_offer_files() {
    compopt -o filenames 2>/dev/null || true
    mapfile -t COMPREPLY < <(
        compgen -d -- "$current" || true
        compgen -f -X "!$1" -- "$current" || true
    )
}

_ydbctl() {
    local program=$1 current previous command='' i help
    _ydbfs_position
    for ((i = 1; i < COMP_CWORD && ${#command} == 0; i++)); do
        case ${COMP_WORDS[i - 1]}:${COMP_WORDS[i]} in
        *:-* | *:= | -g:* | --gld:* | =:*) ;;
        *) command=${COMP_WORDS[i]} ;;
        esac
    done
    help=$("$program" ${command:+"$command"} --help 2>/dev/null)

    if [[ $previous == -g || $previous == --gld ]]; then
        _ydbfs_offer_files '*.gld'
    elif [[ $previous == --?* && $help =~ "  $previous="([-a-z0-9]+\|[-a-z0-9|]+) ]]; then
        _ydbfs_offer_words "${BASH_REMATCH[1]//|/ }"
    elif [[ $current == -* ]]; then
        _ydbfs_offer_words "--help $(sed -nE 's/^ +(-., )?(--[a-z-]+).*/\2/p' <<<"$help")"
    elif [[ -z $command ]]; then
        _ydbfs_offer_words "$(sed -nE '/^Commands:/,/^$/s/^  ([a-z-]+) .*/\1/p' <<<"$help")"
    else
        case $command in
        load) _ydbfs_offer_files '*' ;;
        backup | tp) _ydbfs_offer_files '' ;;
        *) COMPREPLY=() ;;
        esac
    fi
}

_ydbfs() {
    local current previous options='ro write relaxed allow_other auto_unmount debug newline='
    _ydbfs_position
    if [[ $previous == *newline ]]; then
        _ydbfs_offer_words 'typed always raw'
    elif [[ $previous == -o ]]; then
        local chosen=${current%"${current##*,}"}
        mapfile -t COMPREPLY < <(compgen -P "$chosen" -W "$options" -- "${current##*,}")
        compopt -o nospace 2>/dev/null || true
    elif [[ $current == -* ]]; then
        _ydbfs_offer_words '-f -o --help --version'
    else
        _ydbfs_offer_files '*.gld'
    fi
}

complete -F _ydbctl ydbctl
complete -F _ydbfs ydbfs
