ydbfs	; Serves one connection of the live engine, inside the site's own M. wire.h has the protocol.
	;
	; It uses only what GT.M and YottaDB both have. Subscripts and values stay in variables:
	; indirection compiles only a checked name and fixed text, as in ^DIC(s(1),s(2)). It reads a
	; whole request before it acts and replies afterwards, so it never waits inside a transaction.
	;
	; f()	the fields of the request; p counts those that have been used
	; s()	the present node: its name at 0, and then its subscripts
	; out	the end of the reply; big and part() hold what comes before it
	;
	set $zinterrupt=""
	; An error undoes the transaction and returns to the loop below. There, it means a lost client.
	set $etrap="halt:'$stack  if '$ztlevel trollback:$tlevel  set:$stack=1 $ecode="""""
	set tail(0)="",list=""
	for d=1:1:32 set list=list_",s("_d_")",tail(d)="("_$extract(list,2,999)_")"
	do device
	for  set whole=0 do receive quit:'whole  set done=0 do serve,reply quit:'done
	halt
	;
device	use $principal:(nowrap:nodelimiter:zbfsize=1048575:ichset="M":ochset="M")
	quit
	;
receive	new count,field,i,size
	kill f
	read count#9 quit:$zlength(count)'=9
	for i=1:1:count set field="" read size#7 read:size field#size quit:$zlength(size)'=7  quit:$zlength(field)'=+size  set f(i)=field
	set whole=$data(f(+count)),p=1
	quit
	;
take()	set p=p+1
	quit f(p)
	;
serve	do clear
	view "NOISOLATION":"" ; a function or a trigger may have told M to overlook conflicts
	do fetch:f(1)="fetch",commit:f(1)="commit",increment:f(1)="increment",call:f(1)="call"
	do lock:f(1)="lock",unlock:f(1)="unlock",sync:f(1)="sync"
	do hello:f(1)="hello",regions:f(1)="regions",settings:f(1)="settings"
	set done=1
	quit
	;
clear	set (out,big)="",parts=0
	kill part
	quit
	;
say(text)	set out=out_$zlength(text)_" "_text
	quit
	;
reply	; Leaves done true if the client can have heard it.
	new i,text
	if 'done do device,clear set out=$zextract($zstatus,1,4000)
	set text=mark_$select(done:"+",1:"-"),done=0
	; Each operand of a WRITE is a system call, even one of a concatenation.
	for i=1:1:parts write:i=1 text set text="" write:'$device part(i)
	set text=text_big_out_mark_"."
	write:'$device text
	set done='$device
	quit
	;
hello	set mark=$$take(),$zroutines=$$take()
	do say($view("GVFIRST"))
	quit
	;
	; ----- What the site's global directory says -----
	;
regions	new region
	set region=$view("GVFIRST")
	for  quit:region=""  do  set region=$view("GVNEXT",region)
	. do say(region),say($view("GVFILE",region))
	. do say($piece($piece($view("GVSTAT",region),"CTN:",2),","))
	quit
	;
peek(field,region)	quit:$data(peeked(field,region)) peeked(field,region)
	if $view("GVFILE",region) ; opens the file, whose own settings then replace the directory's
	set peeked(field,region)=$$^%PEEKBYNAME("sgmnt_data."_field,region)
	quit peeked(field,region)
	;
learn(name)	; Fills global(name,...). One that lies in several regions gets their widest limits.
	quit:$data(global(name))
	new collation,facts,i,region
	if $increment(learned)#4096=0 kill global
	set facts("regions")=$view("REGION","^"_name),(facts("key"),facts("record"))=0
	for i=1:1:$length(facts("regions"),",") do
	. set region=$piece(facts("regions"),",",i)
	. do widen("key",$$peek("max_key_size",region)),widen("record",$$peek("max_rec_size",region))
	. set facts("standard")=''$$peek("std_null_coll",region)
	. set:i=1 facts("nulls")=$$peek("null_subs",region)
	. set:facts("nulls")'=$$peek("null_subs",region) facts("nulls")=-1
	set collation=$$get^%GBLDEF("^"_name),facts("custom")=collation!$piece(collation,",",2)
	merge global(name)=facts
	quit
	;
learnAll	; Once, so that the transactions that list names seldom have to.
	quit:$data(learnedAll)
	new name
	set name="^%"
	for  set name=$order(@name) quit:name=""  do learn($extract(name,2,99))
	set learnedAll=1
	quit
	;
widen(what,size)	set:size>facts(what) facts(what)=size
	quit
	;
settings	new name,what
	set name=$$take() do learn(name)
	for what="key","record","nulls","standard","custom" do say(global(name,what))
	quit
	;
	; ----- Reading a span: see span.h -----
	;
fetch	; A transaction makes it one state. The fourth try holds off writers, so tries get shorter.
	new last,left,limit,room,values
	set limit=$$take(),values=$$take()
	do:f(p+2)=0 learnAll ; for a listing of the names
	tstart (p)
	do clear
	set left=limit\(8**$trestart),room=250000 set:left<1 left=1
	do span
	tcommit
	set:left out=out_"."
	quit
	;
span	; Reports up to "left" entries between the cuts a() and z(). The last is s(0) to s(last).
	new a,child,d,dir,nulls,standard,top,z
	set dir=$$take(),child=$$take(),top=+$$take()
	do cut(.a),cut(.z)
	for d=0:1:top-1 set s(d)=a(d) do step(d)
	do level(top,a>-1,z>-1)
	quit
	;
cut(c)	; c is the depth of its node, or -1 for none.
	new d,inside
	set inside=$$take(),c=$$take()-1
	set c("above")=inside["a",c("own")=inside["o",c("under")=inside["u"
	for d=0:1:c set c(d)=$$take()
	quit
	;
ref(d)	quit "^"_s(0)_tail(d)
	;
level(d,onA,onZ)	; The children of the node at d-1. onA and onZ: that cut passes among them.
	new atZ,fresh
	set fresh='onA,atZ=0
	if onA set s(d)=a(d) set:onZ atZ=s(d)=z(d) do visit(d,1,atZ)
	for  quit:atZ!'left  do:$select(fresh!onZ!'d:0,1:dir=1&(s(d)'="")) run(d) quit:'left  quit:'$$next(d,fresh)  do
	. set fresh=0
	. if onZ set atZ=s(d)=z(d) if $$beyond(d,s(d),z(d)) set atZ=1 quit
	. do visit(d,0,atZ)
	quit
	;
visit(d,onA,onZ)	; Reports what the span has of the node at d and below.
	new data,own,under
	if d,onA,s(d)="",standard,'$$hasNull(d) quit
	set (own,under)=1
	if onA set own=a($select(d<a:"above",1:"own")) set:d=a under=a("under"),onA=0
	if onZ set own=own&z($select(d<z:"above",1:"own")) set:d=z under=under&z("under"),onZ=0
	quit:'(own!under)
	set data=$data(@$$ref(d)),own=own&(data#2)
	if own,dir=1 do entry(d)
	if under,data>1,left do descend(d,onA,onZ)
	if own,dir=-1,left do entry(d)
	quit
	;
descend(d,onA,onZ)	new spare
	do step(d)
	if 'd,global(s(0),"custom") set out=out_"?",left=left-1,last=d quit
	; A listing needs little of each child, and a small one is cheaper whole than asked for again.
	set spare=$select(d=child:left-8,1:0)
	if spare<1 do level(d+1,onA,onZ) quit
	set left=8 do level(d+1,onA,onZ)
	set:'left out=out_">"
	set:room>0 left=left+spare
	quit
	;
step(d)	set out=out_$zchar(128+d)_$zlength(s(d))_" "_s(d)
	quit:d
	do learn(s(0))
	set nulls=global(s(0),"nulls"),standard=global(s(0),"standard")
	set:'standard out=out_"~"
	quit
	;
entry(d)	new v
	set v=$select(values:$get(@$$ref(d)),1:""),left=left-1,last=d
	set out=out_$zchar(64+d)_$zlength(s(d))_" "_s(d)_$zlength(v)_" "
	do:$zlength(out)+$zlength(v)>300 spill set out=out_v
	quit
	;
run(top)	; The fast way on from s(top), where no cut is near: a naked reference needs no indirection.
	; Whatever lies beside an empty subscript, or needs counting, is left to descend().
	new at,d,data,name,next,v
	set d=top,name="^"_s(0),v=""
runUp	set at=s(d),next=$order(@(name_tail(d)))
runNode	goto:next="" runEnd
	set at=next,data=$data(^(at))
	if data#2 set:values v=$get(^(at)) set left=left-1,out=out_$zchar(64+d)_$zlength(at)_" "_at_$zlength(v)_" " do:$zlength(out)+$zlength(v)>300 spill set out=out_v if 'left set s(d)=at,last=d quit
	if data<10 set next=$order(^(at)) goto runNode
	set s(d)=at
	if $select(d=child:1,nulls>0:$data(^(at,"")),standard:$zfind($query(^(at)),""""""),1:0) do descend(d,0,0) quit:'left  goto runUp
	set:data=10 out=out_$zchar(128+d)_$zlength(at)_" "_at
	set next=$select(nulls>0:$order(^("")),1:$order(^(at,""))),d=d+1,at=""
	goto runNode
runEnd	set s(d)=at quit:d=top
	; If the level ends elsewhere, $ORDER stopped at a forbidden "", and asking for it fails.
	if 'standard,nulls<1,at=""!($order(^(""),-1)'=at),$data(^(""))
	set d=d-1
	goto runUp
	;
spill	; Empties out and v into the reply. Appending copies a string, so the reply grows in stages.
	set room=room-$zlength(out)-$zlength(v),big=big_out,out=""
	set:room<1 left=0
	if $zlength(v)>8000 set part(parts+1)=big,part(parts+2)=v,parts=parts+2,(big,v)="" quit
	set big=big_v,v=""
	set:$zlength(big)>8000 parts=parts+1,part(parts)=big,big=""
	quit
	;
rank(text)	quit $select(text="":$select(standard:0,1:2),$zwrite(text)=text:1,1:3)
	;
beyond(d,x,y)	; Whether the walk comes to x after y. The operator ]] would follow the locals' collation.
	new rx,ry
	quit:x=y 0
	set rx=$select(d:$$rank(x),1:3),ry=$select(d:$$rank(y),1:3)
	quit $select(rx'=ry:rx>ry,rx=1:x>y,1:x]y)=(dir=1)
	;
next(d,fresh)	; Moves s(d) to the next sibling, or if "fresh" to the first. False if there is none.
	quit:'d $$nextName(fresh)
	set:fresh s(d)=""
	quit:'standard $$nextOld(d,fresh)
	if dir=1,fresh,$$hasNull(d) quit 1
	if dir=-1,'fresh,s(d)="" quit 0
	set s(d)=$order(@$$ref(d),dir)
	quit $select(s(d)'="":1,dir=1:0,1:$$hasNull(d))
	;
nextName(fresh)	if fresh set s(0)=$select(dir=1:"%",1:$translate($justify("",31)," ","z")) quit:$data(@$$ref(0)) 1
	set s(0)=$extract($order(@$$ref(0),dir),2,99)
	quit s(0)'=""
	;
hasNull(d)	; For s(d)="", which $ORDER passes over. If it is forbidden and yet there, this fails.
	new first
	if nulls<1 do  quit:first="" 0
	. set first=$query(@$$ref(d-1))
	. set:$select('$zfind(first,""""""):1,$qlength(first)<d:1,1:$qsubscript(first,d)'="") first=""
	quit $data(@$$ref(d))>0
	;
nextOld(d,fresh)	; The older collation has "" between numbers and strings, where $ORDER seems to end.
	new end,was
	set was=s(d)
	if 'fresh,was="" quit $$pastNull(d)
	set s(d)=$order(@$$ref(d),dir) quit:s(d)'="" 1
	if 'fresh,'$$beyond(d,"",was) quit 0
	; If the level ends elsewhere, then "" is what $ORDER has found.
	set end=$order(@$$ref(d),-dir)
	if $select(end="":$data(@$$ref(d-1))<10,fresh:0,1:'$$beyond(d,end,was)) quit 0
	quit $data(@$$ref(d))>0
	;
pastNull(d)	; Goes on from the least string or the greatest number, if the key has room for that.
	new $etrap
	set $etrap="if $zstatus[""-GVSUBOFLOW,"" set $ecode="""" quit $$fromEnd(d)"
	set s(d)=$select(dir=1:$zchar(0),1:999999999999999999E29)
	set:'$data(@$$ref(d)) s(d)=$order(@$$ref(d),dir)
	quit s(d)'=""
	;
fromEnd(d)	new at
	set s(d)=""
	for  set at=s(d),s(d)=$order(@$$ref(d),-dir) quit:'$$beyond(d,s(d),"")
	set s(d)=at
	quit at'=""
	;
	; ----- Writing: see commit.c -----
	;
node()	; Takes a node into s(), and returns its depth.
	new d,depth
	set depth=$$take()-1
	for d=0:1:depth set s(d)=$$take()
	quit depth
	;
frozen(name)	; An update of a frozen region would wait, and nothing could call it off.
	new frozen,i,region
	do learn(name)
	set frozen=0
	for i=1:1:$length(global(name,"regions"),",") do
	. set region=$piece(global(name,"regions"),",",i)
	. if $view("FREEZE",region),'$$^%PEEKBYNAME("node_local.freeze_online",region) set frozen=1
	do:frozen say("frozen")
	quit frozen
	;
commit	new checks,failed,i,id,name,updates
	set id=$$take(),checks=$$take(),updates=$$take()
	for  set name=$$take() quit:name=""  quit:$$frozen(name)
	quit:name'=""
	; One update needs no transaction, and outside of one a KILL may be of any size.
	if 'checks,updates=1,id="BATCH"!(f(p+1)="kill") do update,device,sync:id'="BATCH",say("done") quit
	tstart (p):(serial:transactionid=id)
	set failed=0
	for i=1:1:checks if '$$holds() set failed=i quit
	do clear
	if failed tcommit  do say(failed) quit
	for i=1:1:updates do update
	tcommit
	do device,say("done")
	quit
	;
holds()	; Asks a question again, and compares as much of the answer as was asked for.
	new asked,d,depth,last,left,room,same,values
	set left=1,room=1E9,values=0
	do clear,span
	set asked=$$take()
	quit:asked="none" left
	quit:left 0
	quit:asked="any" 1
	set depth=$$take()-1,same=$select(asked="child":last'<depth,1:last=depth)
	for d=0:1:depth quit:'same  set same=$$take()=s(d)
	quit:'same!(asked'="value") same
	quit $$take()=$get(@$$ref(last))
	;
update	new kind,ref
	set kind=$$take(),ref=$$ref($$node())
	if kind="set" set @ref=$$take() quit
	if kind="kill" kill @ref quit
	zkill @ref
	quit
	;
increment	new ref,sum
	set ref=$$ref($$node())
	quit:$$frozen(s(0))
	set sum=$increment(@ref,$$take())
	do device,say(sum)
	quit
	;
sync	; Triggers, functions and other processes may have written to any region.
	new region
	set region=$view("GVFIRST")
	for  quit:region=""  do flush(region) set region=$view("GVNEXT",region)
	quit
	;
flush(region)	; Passes over a region that is missing or forbidden, or has no journal to wait for.
	new $etrap
	set $etrap="if $zfind($zstatus,""-ENO2,"")!$zfind($zstatus,""-ENO13,"")!$zfind($zstatus,""-DBPRIVERR,"") set $ecode="""""
	view:$view("JNLACTIVE",region)=2 "JNLFLUSH":region
	quit
	;
call	; Runs a function of the site's as one transaction, which commits if it returns 0.
	new call,count,i,id,label,result,routine
	set id=$$take(),label=$$take(),routine=$$take(),count=+$$take()
	set call="$$"_label_"^"_routine
	; The draft of the Simple API writes the two names the other way round.
	if $text(+0^@routine)="",label?1(1"%",1A).AN,$text(+0^@label)'="" set call="$$"_routine_"^"_label
	for i=1:1:count set s(i)=$$take()
	set call=call_tail(count)
	tstart ():(serial:transactionid=id)
	set result=$$apart(call)
	tcommit:result=0  trollback:$tlevel
	do device,say($zextract(result,1,40))
	quit
	;
apart(call)	; The function sees none of our variables, and cannot change them.
	new d,given
	merge given=s
	new (call,given),$etrap,$zgbldir
	merge s=given
	set $etrap="trollback:$tlevel&'$ztlevel"
	xecute "set given="_call
	quit given
	;
	; ----- Locks -----
	;
lock	new name,seconds
	set seconds=$$take(),name=$$lockName()
	lock +@name:seconds
	do say($test)
	quit
	;
unlock	new name
	set name=$$lockName()
	lock -@name
	quit
	;
lockName()	new caret,depth
	set caret=$$take(),depth=$$node()
	quit caret_s(0)_tail(depth)
