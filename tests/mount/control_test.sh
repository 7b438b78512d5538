#!/bin/bash
# The commands of .ctl, from a shell.
# shellcheck disable=SC2016 # the quoted scripts are for another shell
# shellcheck source=tests/mount/common.sh
. "$(dirname "$0")/common.sh"

test_set_kill_zkill_and_merge_do_as_in_m() {
    mount_with
    script 'echo "set ^a(1)=\"x\"" >mnt/.ctl
        printf "%s\n" "set ^a(1,2)=3" "set ^a(2,1)=4" "set ^b(9)=9" "merge ^b=^a" >mnt/.ctl
        echo "zkill ^a(1)" >>mnt/.ctl
        echo "kill ^b(2)" >mnt/.ctl
        echo sync >mnt/.ctl'
    assert_stored '^a(1,2)="3"' '^a(2,1)="4"' '^b(1)="x"' '^b(1,2)="3"' '^b(9)="9"'
}

test_words_take_any_case_and_strings_are_zwr() {
    mount_with
    script 'printf "%s\n" "$1" >mnt/.ctl' 'SeT ^a("x;y",-1.5)="say ""hi""; "_$C(10)'
    assert_stored '^a("x;y",-1.5)="say ""hi""; "_$C(10)'
}

test_crlf_a_byte_order_mark_and_stray_spaces_are_fine() {
    mount_with
    script 'printf "\357\273\277  set ^a=1 \r\n\r\n\n incr  ^a ;  incr ^a\r\n" >mnt/.ctl'
    assert_stored '^a="3"'
}

test_answers_are_read_from_the_same_descriptor() {
    mount_with 'set ^a(1)="some text"'
    assert_equal "$(script 'exec 3<>mnt/.ctl 4<>mnt/.ctl
        echo "incr ^n" >&3; echo "get ^a(1)" >&4; echo "incr ^n 2.5; get ^n" >&3
        read -r a <&3; read -r b <&3; read -r c <&4; read -r d <&3
        echo "incr ^n -10" >&3; read -r e <&3
        echo "$a,$b,$c,$d,$e"')" '1,3.5,"some text",3.5,-6.5'
}

test_concurrent_increments_each_get_a_number_of_their_own() {
    mount_with
    for worker in 1 2 3 4; do
        script 'exec 3<>mnt/.ctl
            for i in $(seq 100); do echo "incr ^n" >&3; read -r n <&3; echo "$n"; done' >"got.$worker" &
    done
    wait_for_jobs
    assert_equal "$(sort -n got.*)" "$(seq 400)"
}

test_expect_guards_its_line() {
    mount_with 'set ^a(1)="x"'
    script 'echo "expect ^a(1)=\"x\"; expect ^a(2) undefined; set ^a(2)=1" >mnt/.ctl'
    assert_fails '' script 'echo "set ^a(3)=1; expect ^a(2) undefined" >mnt/.ctl'
    assert_refused ECANCELED 'set ^a(3)=1; expect ^a(1)="y"'
    assert_refused ECANCELED 'expect ^a(4)=""'
    assert_stored '^a(1)="x"' '^a(2)="1"'
    assert_contains "$(cat mnt/.ctl)" '^a(4)'
}

test_a_misspelt_command_fails_changes_nothing_and_is_explained() {
    mount_with 'set ^a=1'
    assert_fails '' script 'echo "kill ^a; sett ^b=1" >mnt/.ctl'
    assert_contains "$(script 'cat mnt/.ctl')" sett
    for line in 'set ^a' 'set a=1' 'kill' 'kill ^a(1' 'set ^a="x' 'kill ^a b' 'set ^1=1' tstart; do
        assert_refused EINVAL "$line"
    done
    assert_stored '^a="1"'
}

test_a_line_gets_the_errno_of_its_limit() {
    make_two_regions
    mount_db
    assert_refused EFBIG "set ^a=1; set ^Far=\"$(repeat 101 x)\""
    assert_refused ENAMETOOLONG "set ^Far(\"$(repeat 64 x)\")=1"
    assert_refused ENAMETOOLONG "set ^a($(repeat 31 1,)1)=1"
    assert_refused EINVAL 'set ^Far("")=1'
    assert_stored
}

test_the_lines_after_a_failed_one_in_one_write_do_not_run() {
    mount_with 'set ^a=1'
    assert_refused ECANCELED $'incr ^a\nexpect ^a=1\nkill ^a'
    assert_stored '^a="2"'
}

test_a_line_split_over_several_writes_runs_once() {
    mount_with
    script 'exec 3>mnt/.ctl
        printf "in" >&3; printf "cr ^a" >&3; printf "(1) 5" >&3; printf "\nincr ^a" >&3
        printf "(2)\n" >&3'
    assert_stored '^a(1)="5"' '^a(2)="1"'
}

test_an_unfinished_line_never_runs() {
    mount_with 'set ^a(1)=1'
    script 'printf "kill ^a" >mnt/.ctl || true; echo >mnt/.ctl'
    eventually grep -qF 'kill ^a' mnt/.ctl
    call open 3 mnt/.ctl wronly
    call write 3 'kill ^a(1)'
    assert_call EINVAL close 3
    unmount_db
    assert_stored '^a(1)="1"'
}

test_a_line_can_set_the_largest_value() {
    mount_with
    head -c 1048576 /dev/zero | tr '\0' x >value
    script '{ printf "set ^a(1)=\""; cat value; echo "\""; } | cat >mnt/.ctl'
    cmp value mnt/a/1
    script 'exec 3<>mnt/.ctl; echo "get ^a(1)" >&3; head -c 1048579 <&3' |
        cmp - <(printf '"%s"\n' "$(<value)")
}

test_a_line_past_the_limit_is_refused_and_so_is_its_end() {
    mount_with 'set ^a=1'
    call open 3 mnt/.ctl wronly
    for ((megabytes = 0; megabytes < 64; megabytes++)); do
        try_call fill 3 1048576
        [[ $result == ok ]] || break
    done
    ((megabytes < 64)) || fail "a line of 64 MiB was taken"
    try_call write 3 $'kill ^a\n'
    assert_stored '^a="1"'
}

test_joined_commands_are_one_transaction() {
    make_two_regions
    outside 'set ^acct(1)=100; set ^Far(2)=100'
    mount_db
    client transfer 500 &
    for _ in 1 2; do
        script 'until [ -e stop ]; do echo "incr ^acct(1) -10; incr ^Far(2) 10" >mnt/.ctl; done' &
    done
    script 'exec 3<>mnt/.ctl
        for i in $(seq 300); do
            echo "get ^acct(1); get ^Far(2)" >&3; read -r a <&3; read -r b <&3; echo $((a + b))
        done' >sums
    touch stop
    wait_for_jobs
    assert_equal "$(sort -u sums)" 200
}

test_reading_shows_the_directory_the_transactions_and_the_commands() {
    mount_with
    echo 'tstart payroll' >mnt/.ctl
    text=$(cat mnt/.ctl)
    for word in "$ydb_gbldir" payroll set zkill merge incr get expect sync tcommit trollback; do
        assert_contains "$text" "$word"
    done
    assert_contains "$(script 'while IFS= read -r line; do printf "%s\n" "$line"; done <mnt/.ctl')" \
        "$(tail -n 5 <<<"$text")"
}

test_extended_references_are_refused() {
    ydbctl -g other.gld create >/dev/null
    mount_with
    assert_refused EINVAL "set ^|\"$scratch/other.gld\"|a=1"
    assert_refused EINVAL "get ^[\"$scratch/other.gld\"]a"
    assert_stored
    ydb_gbldir=other.gld assert_stored
}

run_tests "$@"
