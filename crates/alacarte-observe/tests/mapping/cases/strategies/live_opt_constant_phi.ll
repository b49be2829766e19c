; Both phis only ever hold the result of the call.
declare i32 @get()
declare i1 @again(i32)
define i32 @f() {
entry:
  %x = call i32 @get()
  br label %loop
loop:
  %outer = phi i32 [ %x, %entry ], [ %inner, %latch ]
  %more = call i1 @again(i32 %x)
  br i1 %more, label %latch, label %exit
latch:
  %inner = phi i32 [ %outer, %loop ]
  br label %loop
exit:
  ret i32 %x
}
;> passes adce
;> strategy live
;> down %more
;| from opt:2 (%more = call i1 @again(i32 %x))
;| lost-value: the target needs a value that is not at hand and cannot be recomputed: %outer = phi i32 [ %x, %entry ], [ %inner, %latch ] in base
;> strategy live-opt
;> down %more
;| from opt:2 (%more = call i1 @again(i32 %x))
;| to   base:3 (%more = call i1 @again(i32 %x))
;|   resume(%x, %outer := %x)
