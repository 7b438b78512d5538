#!/bin/bash
# jEDI among other programs: the mount, the other kinds of lock, and the manual's examples.
# shellcheck source=tests/support/harness.sh
. "$(dirname "$0")/../support/harness.sh"

# from_manual NAME.c: saves the example of that name.
from_manual() {
    sed -n "\\|^/\\* $1|,/^\`\`\`/p" "$source_root/docs/jedi.md" | sed '$d' >"$1"
    [[ -s $1 ]]
}

build_copy() {
    use_built_library
    from_manual copy.c
    cc -o copy copy.c -I"$source_root/include" -L"$build_root/src/api" -ljedi
}

test_records_copied_from_a_directory_appear_in_the_mount() {
    make_db
    mount_db
    build_copy
    mkdir customers
    printf 'Ada\nLondon\n' >customers/10
    printf 'Grace\nNew York\n' >customers/9
    printf 'one line\n' >customers/a%2Fb
    ./copy ./customers '^Customer("all")'
    eventually prints $'9\n10\na%252Fb' ls -AU mnt/Customer/all
    assert_file mnt/Customer/all/10 $'Ada\376London'

    echo Edsger >mnt/Customer/all/11
    mkdir back
    ./copy '^Customer("all")' ./back
    assert_file back/11 $'Edsger\n'
    diff -r -x 11 customers back
}

test_a_copy_that_fails_leaves_nothing() {
    make_db
    build_copy
    mkdir from
    echo fits >from/a
    head -c 2000000 /dev/zero >from/b
    assert_fails '^To("b")' ./copy ./from ^To
    assert_equal "$(ydbctl extract | sed 1,2d)" ''
}

# with_lock KIND KEY COMMAND...: as run_locked, on ^L(KEY).
with_lock() {
    if [[ $1 == flock ]]; then
        flock -n -E 3 "mnt/L/$2" "${@:3}"
    else
        run_locked "$1" ^L "${@:2}"
    fi
}

# Prints the status of each kind of lock on "a", and then on "b".
try_every_kind() {
    local key kind
    for key in a b; do
        for kind in jedi ydb flock; do
            with_lock "$kind" "$key" true
            printf %s "$?"
        done
    done
}

test_the_three_kinds_of_lock_exclude_each_other() {
    local kind
    make_db
    ydbctl run 'set ^L("a")=1; set ^L("b")=1'
    mount_db
    export -f with_lock try_every_kind
    for kind in jedi ydb flock; do
        # A mount hears that the last round's flock has ended only a moment afterwards.
        eventually prints 333000 with_lock "$kind" a bash -c try_every_kind
    done
    assert_status 3 flock -s mnt/L/a run_locked jedi '^L("a")' below true
}

test_a_connection_names_its_own_global_directory() {
    make_db other.gld
    make_db
    use_built_library
    cat >named.c <<'END'
#include <jedi.h>
int main(void)
{
    struct JediConnectBlock block = {"other.gld"};
    JediFileDescriptor *file;
    return JediOpen(JediConnect(&block), &file, "^A", 0) || JediWriteRecord(file, 0, "k", 1, "v", 1, 0);
}
END
    cc -std=c99 -pedantic -Werror -o named named.c -I"$source_root/include" \
        -L"$build_root/src/api" -ljedi
    ./named
    assert_equal "$(ydbctl -g other.gld extract | sed 1,2d)" '^A("k")="v"'
    assert_equal "$(ydbctl extract | sed 1,2d)" ''
}

test_the_manuals_driver_builds_from_the_header_alone() {
    make_db
    build_copy
    from_manual table.c
    mkdir include "$HOME/lib" out
    cp "$source_root/include/jedi.h" include
    cc -Wall -Werror -shared -fPIC -Iinclude -o "$HOME/lib/table.so" table.c
    echo 'not a library' >"$HOME/lib/broken.so"
    printf 'tea:hot:green\nmilk:cold\n' >drinks.txt
    echo "JBC__SOB TableInit $PWD/drinks.txt" >DRINKS
    ./copy DRINKS ./out
    assert_file out/tea $'hot\ngreen\n'
    assert_file out/milk $'cold\n'

    assert_fails 'may not be written' ./copy ./out DRINKS
    mv "$HOME/lib" elsewhere
    assert_fails 'has the function TableInit' ./copy DRINKS ./out
    JBCOBJECTLIST=missing:elsewhere ./copy DRINKS ./out
}

test_both_styles_compile_as_c99_and_as_cxx() {
    need_program c++
    use_built_library
    cat >both.c <<'END'
#include <jedi.h>
#ifdef GUIDE
#include <jssystem.h>
#endif
int main(void)
{
    int flags = 0;
    return JediTransLog(JEDI_TRANSLOG_COMMAND_QUERY) || JediBaseIoctlConvert(&flags, "RB", 2, 0, 0) ||
           JediBaseIoctlConvert(flags, "WB", 2, 0, 0) != (JEDI_CONVERT_READ_BINARY | JEDI_CONVERT_WRITE_BINARY) ||
           JediBaseAddDriver(0) != REFUSAL;
}
END
    local language style
    for language in '-x c -std=c99' '-x c++'; do
        for style in -DREFUSAL=EINVAL '-DREFUSAL=-1 -DGUIDE'; do
            # shellcheck disable=SC2086 # each is several words
            cc $language $style -Wall -Wextra -Werror -pedantic -o both both.c -I"$source_root/include" \
                -L"$build_root/src/api" -ljedi
            ./both
        done
    done
}

run_tests "$@"
