#!/bin/bash
# What `meson install` gives, from the build that is being tested.
# shellcheck source=tests/support/harness.sh
. "$(dirname "$0")/../support/harness.sh"
# shellcheck source=tests/install/installed.sh
. "$(dirname "$0")/installed.sh"

# Sets $prefix. Installing writes a log into the build folder, so tests take turns.
install_build() {
    flock "$build_root/meson-logs" \
        meson install -C "$build_root" --no-rebuild --destdir "$scratch/root" >/dev/null
    prefix=$(find "$scratch/root" -path '*/bin/ydbctl')
    prefix=${prefix%/bin/ydbctl}
    use_built_library
    use_prefix "$prefix"
}

test_the_installed_mount_and_library_share_data() {
    install_build
    assert_shell_and_c_share_data "$prefix"
    assert_contains "$(ldd example)" "$libdir/libyottadb.so"
}

test_everything_is_installed_and_nothing_points_at_the_checkout() {
    need_fuse
    need_program scdoc
    install_build
    local file
    for file in bin/{ydbfs,ydbctl} share/man/man1/{ydbfs,ydbctl}.1 \
        share/bash-completion/completions/{ydbfs,ydbctl}; do
        [[ -s $prefix/$file ]] || fail "$file is not installed"
    done
    assert_equal "$(find "$prefix" -xtype l)" ''
    assert_lacks "$(readelf -d "$prefix"/bin/* "$libdir/libyottadb.so")" 'path: ['
    assert_lacks "$(find "$prefix" -name '*.pc' -exec cat {} +)" "$source_root"
}

test_pkg_config_needs_no_other_development_package() {
    install_build
    assert_contains "$(PKG_CONFIG_LIBDIR=$libdir/pkgconfig pkg-config --cflags --libs ydbfs)" \
        -lyottadb
}

test_one_folder_serves_as_ydb_dist() {
    install_build
    local dist=$libdir/ydbfs file
    for file in libyottadb.so libyottadb.h libydberrors.h libydberrors2.h yottadb.pc; do
        [[ -s $dist/$file ]] || fail "$file is not in $dist"
    done
    assert_contains "$(PKG_CONFIG_LIBDIR=$dist pkg-config --variable=prefix yottadb)" /ydbfs
    cc -fsyntax-only -x c "$dist/libyottadb.h"
    # shellcheck disable=SC2016 # for the inner shell
    assert_contains "$(PATH=/usr/bin:/bin bash -ec '. "$0/ydb_env_set"
        mumps -run GDE verify; mupip integ -region "*"; dse dump -fileheader' "$dist" 2>&1)" ALWAYS
}

test_a_program_from_jbases_guide_builds_against_jbcreleasedir() {
    install_build
    local release=$libdir/ydbfs
    cat >guide.c <<'END'
#include <jssystem.h>
#include <jedi.h>
int main()
{
    struct JediConnectBlock block;
    JediFileDescriptor *file;
    memset(&block, 0, sizeof block);
    block.mallocptr = block.readmallocptr = (void *(*)())malloc;
    block.reallocptr = (void *(*)())realloc;
    block.freeptr = (void (*)())free;
    block.strdupptr = (char *(*)())strdup;
    if (JediOpen(JediConnect(&block), &file, ".", NULL) != 0)
        return 1;
    printf("%d\n", file->LockId2);
    return JediClose(file, 0);
}
END
    cc -Wall -Werror -o guide guide.c -I"$release/include" -L"$release/lib" -ljedi -Wl,-rpath,"$release/lib"
    assert_equal "$(LD_LIBRARY_PATH='' ./guide)" $(($(stat -c %i .) << 32 >> 32))
}

test_the_library_needs_no_fuse() {
    install_build
    assert_lacks "$(ldd "$libdir/libyottadb.so" "$prefix/bin/ydbctl")" libfuse
}

# mount(8) does not pass PATH on, so the daemon is laid over /usr/local/bin, in a mount namespace
# that only this test sees.
test_the_manuals_fstab_line_mounts() {
    need_fuse
    need_root
    unshare --mount true || skip "cannot make a mount namespace"
    make_db app.gld
    ydbctl run 'set ^a(1)="from fstab"'
    mkdir mnt bin
    cp "$build_root/fs/ydbfs" bin
    grep ' fuse.ydbfs ' "$source_root/docs/install.md" |
        sed "s|/srv/app|$scratch|; s|/mnt/app|$scratch/mnt|" >fstab
    # shellcheck disable=SC2016 # for the inner shell
    unshare --mount --propagation private bash -ec '
        mount --bind bin /usr/local/bin
        mount --fstab fstab "$PWD/mnt"
        trap "umount mnt" EXIT
        cat mnt/a/1 >value
        findmnt --noheadings --output FSTYPE mnt >fstype
        mount --fstab fstab --all
        grep -c " $PWD/mnt " /proc/mounts >count'
    assert_equal "$(<value)" 'from fstab'
    assert_equal "$(<fstype)" fuse.ydbfs
    assert_equal "$(<count)" 1
}

# completions WORD...: what bash offers for the last word.
completions() {
    local COMP_WORDS=("$@") COMP_CWORD=$(($# - 1)) COMPREPLY=()
    # shellcheck source=scripts/lib/completion.bash
    . "$source_root/scripts/lib/completion.bash"
    "_$1" "$1" || true
    printf '%s\n' "${COMPREPLY[@]}" | sort | paste -s -d ' '
}

test_bash_completes_commands_options_and_files() {
    touch app.gld app.zwr
    mkdir away
    assert_equal "$(completions ydbctl ex)" extract
    assert_equal "$(completions ydbctl -g a)" 'app.gld away'
    assert_equal "$(completions ydbctl --gld = app.gld c)" 'check create'
    assert_equal "$(completions ydbctl -g app.gld load --sk)" --skip-bad
    assert_equal "$(completions ydbctl load app.z)" app.zwr
    assert_equal "$(completions ydbctl extract --format '')" 'binary go json zwr'
    assert_equal "$(completions ydbctl extract --chset = u)" utf-8
    assert_equal "$(completions ydbctl backup a)" away
    assert_equal "$(completions ydbfs a)" 'app.gld away'
    assert_equal "$(completions ydbfs -o ro,re)" ro,relaxed
    assert_equal "$(completions ydbfs -o newline = r)" raw
}

run_tests "$@"
