#!/bin/sh
# A script such as a site has, for the programs in $gtm_dist. What it prints must not depend on whose
# they are.
set -eu
export gtmgbldir="$PWD/app.gld"
mupip=${gtm_dist:?}/mupip

# nodes QUALIFIER...: an extract without its header.
nodes() {
    "$mupip" extract -nolog -stdout "$@" | sed 1,2d
}

# settings REGION
settings() {
    printf 'find -region=%s\ndump -fileheader\n' "$1" | "$gtm_dist/dse" 2>&1 |
        grep -oE '(Maximum (record|key) size|Null subscripts|Standard Null Collation) +\w+'
}

# try COMMAND...: tells whether it worked.
try() {
    if "$@" </dev/null >&2; then echo worked; else echo failed; fi
}

"$gtm_dist/mumps" -run ^GDE >&2 <<END
log -on=gde.log
template -region -key_size=255 -record_size=2000 -stdnullcoll
change -segment DEFAULT -block_size=4096 -alloc=200 -glob=2048 -file=$PWD/app.dat
change -region DEFAULT -key=200 -rec=1000 -nostdnullcoll -journal=(before,file="$PWD/app.mjl")
a -n Tea* -r=TEA
a -r TEA -d=TEA -null=always
a -s TEA -f=$PWD/tea.dat
log -off
setgd -file=$PWD/copy.gld
change -segment DEFAULT -file=$PWD/tea.copy
exit
END
grep '^a ' gde.log | cut -c 1-8

"$mupip" create -region=TEA
ls ./*.dat
"$mupip" crea -reg=DEFAULT
"$mupip" set -journal=enable,on,before -region '*'
"$mupip" SET -REG DEFAULT -KEY_SIZE=220 -rec=0x5DC -lock_space=100
"$mupip" set -file tea.dat -null_subscripts=existing
settings DEFAULT
settings TEA
"$gtm_dist/dse" >&2 <<END
find -region=TEA
change -fileheader -null_subscripts=always
exit
END
"$gtm_dist/dse" ch -f -null=existing
settings DEFAULT
settings TEA

cat >in.zwr <<'END'
Stock
01-JAN-2026 00:00:00 ZWR
^Apple(1)="one"
^Apricot="a"_$C(0)
^Cherry("x",2)=3.5
^Fig=1
^Tea("")="unnamed"
^Teapot(1)="pot"
END
"$mupip" load -fill_factor=80 in.zwr >&2
printf 'More\n01-JAN-2026 00:00:00 ZWR\n^Date=1\n^Egg("")=2\n^Elder=3\n' >rough.zwr
try "$mupip" load rough.zwr
printf 'Go\n01-JAN-2026 00:00:00\n^Grape(1)\nred\n' | "$mupip" load -fo=go -stdin >&2

for choice in -select='*' -sel='Ap*,^Fig' -select=Cherry:Elder -region=TEA -format=go; do
    echo "$choice"
    nodes "$choice" | sed '/^$/d'
done
"$mupip" extract -override -format=bin -region=TEA tea.bin >&2
"$mupip" extract -label=Nightly -freeze -format=zwr out.zwr >&2
sed 2d out.zwr
try "$mupip" extract out.zwr

"$mupip" integ -fast -region '*' 2>&1 | grep 'No errors' | uniq
"$mupip" integ -file app.dat 2>&1 | grep 'No errors'
try "$mupip" integ -file in.zwr

mkdir nightly
"$mupip" backup -online -nonewjnlfiles '*' nightly/
ls nightly
try "$mupip" backup DEFAULT nightly
try "$mupip" backup -replace DEFAULT nightly
"$mupip" backup TEA tea.copy
gtmgbldir=$PWD/copy.gld
nodes
rm tea.copy
"$gtm_dist/mumps" -run GDE change -region DEFAULT -null_subscripts=true -key_size=255 >&2
"$mupip" create
"$mupip" load -format=binary tea.bin >&2
nodes
gtmgbldir=$PWD/app.gld

try "$mupip" rundown -r '*'
try "$mupip" rundown -file app.dat
try "$mupip" set -region NOWHERE -key_size=100
