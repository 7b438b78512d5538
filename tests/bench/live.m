live	; The M side of live.sh.
	quit
	;
query	; Two bare loops over all globals, which read every value and print how many there are.
	new count,name,ref,value
	set count=0,name="^%"
	for  set name=$order(@name) quit:name=""  do
	. set ref=name set:$data(@ref)#2 value=@ref,count=count+1
	. for  set ref=$query(@ref) quit:ref=""  set value=@ref,count=count+1
	write count,!
	quit
	;
order	; The text of each depth's reference never changes, so M compiles it once.
	new count,d,list,name,ref,s,value
	set count=0,name="^%"
	for  set name=$order(@name) quit:name=""  do
	. set list="" for d=1:1:31 set list=list_",s("_d_")",ref(d)=name_"("_$extract(list,2,999)_")"
	. set:$data(@name)#2 value=@name,count=count+1
	. do level(1)
	write count,!
	quit
	;
level(d)	new data
	set s(d)=""
	for  set s(d)=$order(@ref(d)) quit:s(d)=""  set data=$data(@ref(d)) set:data#2 value=@ref(d),count=count+1 do:data>1 level(d+1)
	quit
	;
tree	; The same files as make_tree in mounts.sh.
	for d=0:1:$zcmdline-1 for f=0:1:199 set ^tree("d"_d,"f"_f)="small file "_f_" of folder "_d
	quit
	;
wide	for i=1:1:$zcmdline set ^wide(i)=i
	quit
	;
busy	; Ten updates every 10 ms, which catch up after a delay, until ^stop is set.
	set began=$zut,done=0
	for  quit:$data(^stop)  hang .01 for  quit:done>($zut-began\1000)  set done=done+1,^busy(done#1000)=done
	quit
