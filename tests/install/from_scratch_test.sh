#!/bin/bash
# The ways to install that need a build of their own. Too slow for scripts/test: .ci/run runs them.
# shellcheck source=tests/support/harness.sh
. "$(dirname "$0")/../support/harness.sh"
# shellcheck source=tests/install/installed.sh
. "$(dirname "$0")/installed.sh"
time_limit=900

# copy_checkout FOLDER: the files that git would commit, and no others.
copy_checkout() {
    mkdir -p "$1"
    git -C "$source_root" -c safe.directory='*' ls-files -z --cached --others --exclude-standard |
        tar -C "$source_root" --null --ignore-failed-read -T - -c | tar -C "$1" -x
}

test_a_clone_installs_and_works_once_it_is_gone() {
    copy_checkout origin
    git -C origin init -q
    git -C origin add -A
    git -C origin -c user.name=test -c user.email=test@localhost commit -q -m test
    git clone -q "file://$scratch/origin" clone
    # With Clang, so that its warnings are seen too.
    CC=clang meson setup --prefix "$scratch/prefix" -Dwerror=true -Dtests=disabled clone/build clone
    meson install -C clone/build
    rm -rf origin clone
    use_prefix "$scratch/prefix"
    assert_shell_and_c_share_data "$scratch/prefix"
}

test_the_package_works_and_names_what_it_needs() {
    copy_checkout checkout
    local package depends page
    package=$(checkout/scripts/package | tail -n 1)
    mv "$package" ydbfs.deb
    rm -rf checkout

    depends=$(dpkg-deb --field ydbfs.deb Depends)
    assert_contains "$depends" libfuse3-
    assert_contains "$depends" liblmdb0
    assert_contains "$depends" ', fuse3'
    assert_lacks "$depends" -dev
    apt-get install --simulate ./ydbfs.deb
    assert_contains "$(dpkg-deb --info ydbfs.deb triggers)" ldconfig

    dpkg-deb --extract ydbfs.deb root
    for page in ydbfs ydbctl; do
        assert_contains "$(man -M root/usr/share/man "$page")" SYNOPSIS
    done
    use_prefix "$scratch/root/usr"
    assert_shell_and_c_share_data "$scratch/root/usr"
}

test_a_subproject_builds_where_there_is_no_fuse() {
    copy_checkout app/subprojects/ydbfs
    cp "$source_root/tests/install/example.c" app/app.c
    {
        echo "project('app', 'c')"
        # shellcheck disable=SC2016 # Markdown
        sed -n '/^```meson$/,/^```$/{/^```/d;p}' "$source_root/docs/install.md"
    } >app/meson.build

    mkdir only
    local name
    for name in lmdb libxxhash yajl; do
        cp "$(pkg-config --variable=pcfiledir "$name")/$name.pc" only
    done
    PKG_CONFIG_LIBDIR=$scratch/only meson setup app/build app
    ninja -C app/build

    assert_equal "$(find app/build -type f -name ydbfs)" ''
    app/build/subprojects/ydbfs/src/tool/ydbctl run 'set ^Greeting("en")="hello"'
    assert_equal "$(app/build/app)" hello
}

run_tests "$@"
