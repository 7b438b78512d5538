# shellcheck shell=bash
# What the scripts share: messages, installing packages, and building. Sets $root, the checkout.

set -euo pipefail
shopt -s inherit_errexit
unset CDPATH
root=$(cd "${BASH_SOURCE[0]%/*}/../.." && pwd)

say() {
    echo "== $*" >&2
}

die() {
    echo "${0##*/}: $*" >&2
    exit 1
}

# usage STATUS: prints the comment that opens the script.
usage() {
    sed -n '2,/^$/s/^# \?//p' "$0" >&$(($1 ? 2 : 1))
    exit "$1"
}

as_root() {
    if ((EUID == 0)); then
        "$@"
    else
        sudo "$@"
    fi
}

apt_get() {
    as_root env DEBIAN_FRONTEND=noninteractive apt-get -qq -o DPkg::Lock::Timeout=300 "$@" </dev/null
}

# The next two take an entry of packages.txt.
is_installed() {
    local names
    IFS='|' read -ra names <<<"${1%\?}"
    [[ $(dpkg-query -W -f '${db:Status-Abbrev}' "${names[@]}" 2>/dev/null) == *[ih]i* ]]
}

installable_name() {
    local names name
    IFS='|' read -ra names <<<"${1%\?}"
    for name in "${names[@]}"; do
        if [[ $(LC_ALL=C apt-cache policy "$name") == *'Candidate: '[0-9]* ]]; then
            echo "$name"
            return
        fi
    done
    return 1
}

# Debian's postgresql would make a server and start it. The tests make their own.
install_without_server() (
    local setting=/etc/postgresql-common/createcluster.d/ydbfs-scripts.conf
    if [[ " $* " == *' postgresql '* ]]; then
        as_root mkdir -p "${setting%/*}"
        trap 'as_root rm -f "$setting"' EXIT
        echo 'create_main_cluster = false' | as_root tee "$setting" >/dev/null
    fi
    apt_get install -y --no-install-recommends "$@" >/dev/null
)

# install_packages GROUP...: installs what is missing of those groups of packages.txt.
install_packages() {
    local entries entry needed=() names=()
    mapfile -t entries < <(awk -v groups=" $* " \
        'index(groups, " " $1 " ") { for (i = 2; i <= NF; i++) if (!seen[$i]++) print $i }' \
        "$root/scripts/lib/packages.txt")
    if ! command -v apt-get >/dev/null; then
        say "This is not Debian or Ubuntu. Going on as if it had its own ${entries[*]//\?/}"
        return
    fi

    for entry in "${entries[@]}"; do
        [[ $entry == *\? ]] || is_installed "$entry" || needed+=("$entry")
    done
    if ((${#needed[@]})); then
        say "Installing ${needed[*]%|*}"
        ((EUID == 0)) || command -v sudo >/dev/null ||
            die "there is no sudo; as root, run: apt-get install ${needed[*]%|*}"
        # One broken source fails the update, although the others may have all that we need.
        apt_get update || say "Going on with the package lists that there are"
        for entry in "${needed[@]}"; do
            names+=("$(installable_name "$entry")") || die "apt has no package $entry"
        done
        install_without_server "${names[@]}"
    fi

    for entry in "${entries[@]}"; do
        if [[ $entry == *\? ]] && ! is_installed "$entry" && entry=$(installable_name "$entry"); then
            say "Installing $entry"
            apt_get install -y --no-install-recommends "$entry" >/dev/null ||
                say "Going on without $entry"
        fi
    done
}

# quietly COMMAND...: shows its output only if it fails.
quietly() {
    local output
    output=$("$@" 2>&1) || {
        echo "$output" >&2
        die "failed: $*"
    }
}

# configure FOLDER [OPTION...]: sets up a build folder, or looks again for what has been installed
# since. Warnings are errors in CI only: a newer compiler must not stop a user.
configure() {
    local again=() werror=false
    [[ ! -e $1/build.ninja ]] || again=(--reconfigure)
    [[ ${CI:-} != true ]] || werror=true
    quietly meson setup "${again[@]}" -Dwerror=$werror "${@:2}" "$1" "$root"
}

# compile FOLDER [TARGET...]
compile() {
    say "Building in ${1#"$root"/}"
    if [[ -t 1 ]]; then
        ninja -C "$@"
    else
        quietly ninja -C "$@"
    fi
}

# is_mounted FOLDER: also if its daemon is dead.
is_mounted() {
    findmnt --noheadings --mountpoint "$1" >/dev/null
}
