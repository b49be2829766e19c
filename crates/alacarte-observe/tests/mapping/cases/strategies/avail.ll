; Base needs the result of the call in each iteration, so opt must keep it alive.
declare i32 @get()
declare i1 @again(i32)
define void @f() {
entry:
  %x = call i32 @get()
  br label %loop
loop:
  %square = mul i32 %x, %x
  %more = call i1 @again(i32 %square)
  br i1 %more, label %loop, label %exit
exit:
  ret void
}
;> strategy live-opt
;> down %more
;| from opt:3 (%more = call i1 @again(i32 %square))
;| call-result: the target needs the result of a call, and calls are never redone: %x = call i32 @get() in base
;> strategy avail
;> down %more
;| from opt:3 (%more = call i1 @again(i32 %square))
;| to   base:3 (%more = call i1 @again(i32 %square))
;| keep %x
;|   resume(%x, %square)
