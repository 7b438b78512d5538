workloads ; The workloads of workloads.c and site.c for GT.M: mumps -run workloads WORKLOAD COUNT[:STEPS] [PARTS PART]
 set $etrap="use $principal write $zstatus,! zhalt 1"
 set name=$piece($zcmdline," ",1),count=+$piece($zcmdline," ",2)
 set parts=+$piece($zcmdline," ",3),part=+$piece($zcmdline," ",4)
 set steps=+$piece($piece($zcmdline," ",2),":",2)
 set:'parts parts=1 set:'steps steps=count
 set from=steps*part\parts,last=steps*(part+1)\parts-1
 set updated="ABCDEFGHIJKLMNOPQRSTUVWXYZ012345",mixed="543210zyxwvutsrqponmlkjihgfedcba"
 set value="abcdefghijklmnopqrstuvwxyz012345"
 do @name
 quit
 ;
start set began=$zut
 quit
stop(name) write name," ",$justify($zut-began*1000/steps,0,1),!
 quit
fail(words) write words,!
 zhalt 1
 ;
setordered set ^x(0)=value
 do start
 for i=from:1:last set ^x(i)=value
 do stop(name)
 quit
setscattered set ^x(0)=value
 do start
 for i=from:1:last set ^x(i*611953#count)=value
 do stop(name)
 quit
next set s=""
 for found=0:1 set s=$order(^x(s)) quit:s=""
 do:found'=count fail("found "_found_" nodes")
 quit
verify do next
 for i=0:1:count-1 do:^x(i)'=value fail("a wrong value")
 quit
reads do verify
 do start
 for i=from:1:last set v=^x(i)
 do stop("getordered"),start
 for i=from:1:last set v=^x(i*611953#count)
 do stop("getscattered"),start,next,stop("next")
 quit
locals do start
 for i=from:1:last set x(i*611953#count)=value
 do stop("localset")
 for i=from:1:last do:x(i)'=value fail("a wrong value")
 do start
 for i=from:1:last set v=x(i)
 do stop("localgetordered"),start
 for i=from:1:last set v=x(i*611953#count)
 do stop("localgetscattered")
 quit
accounts for i=0:1:999 set (^a(i),^b(i))=0
 quit
batch if ^a(0)
 do start
 for i=from:1:last set k=i#1000 tstart ():transactionid="BATCH" set v=$increment(^a(k)),v=$increment(^b(k)) tcommit
 do stop(name)
 quit
durable if ^a(0)
 do start
 for i=from:1:last set k=i#1000 tstart () set v=$increment(^a(k)),v=$increment(^b(k)) tcommit
 do stop(name)
 quit
audit set (a,b)=0
 for i=0:1:999 set a=a+^a(i),b=b+^b(i)
 do:a'=count!(b'=count) fail("the accounts hold "_a_" and "_b)
 quit
pause set ^x(0)=value
 do longest(name)
 quit
longest(name) set longest=0,before=$zut
 for i=from:1:last set ^x(i*611953#count)=value,after=$zut set:after-before>longest longest=after-before set before=after
 write name," ",longest/1000,!
 quit
hold for i=from:1:last set ^x(i*611953#count)=value
stay write "ready",!
 read line
 quit
aftersets do accounts
 for i=from:1:last set ^x(i*611953#count)=value
 do start
 for i=from:1:last set v=^x(i)
 do stop("getordered-after")
 set name="batch-after",steps=count\5,last=steps-1
 do batch
 quit
getone set v=^x(0)
 quit
 ;
warm do next,stay
 quit
count do next
 quit
update do:^x(0)'=value fail("a wrong value")
 set value=updated
 do longest("pause-update")
 quit
updated for i=from:1:last do:^x(i*611953#count)'=updated fail("a wrong value")
 quit
mix for i=from:1:last set:i#5 v=^x(i*611953#count) set:i#5=0 ^x(i*611953#count)=mixed
 quit
mixed for i=from:5:last do:^x(i*611953#count)'=mixed fail("a wrong value")
 quit
collatz for i=from+1:1:last+1 do
 . set n=i,length=0
 . for depth=0:1 quit:n=1  set length=$get(^c(n),0) quit:length  set path(depth)=n,n=$select(n#2:3*n+1,1:n\2)
 . for depth=depth-1:-1:0 set length=length+1,^c(path(depth))=length
 quit
lengths for i=2:97:count do
 . set n=i
 . for length=0:1 quit:n=1  set n=$select(n#2:3*n+1,1:n\2)
 . do:^c(i)'=length fail("a wrong length")
 quit
killed set before=$zut
 kill ^x
 write "kill ",$zut-before/1000,!
 set value=updated
 do longest("pause-killed")
 quit
