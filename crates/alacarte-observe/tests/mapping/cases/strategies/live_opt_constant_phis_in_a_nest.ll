; The two inner phis only pass around the counter of the outer loop, which itself does change.
declare i1 @again(i32)
define void @f() {
entry:
  br label %outer
outer:
  %i = phi i32 [ 0, %entry ], [ %next, %latch ]
  br label %inner
inner:
  %copy = phi i32 [ %i, %outer ], [ %either, %join ]
  %first = call i1 @again(i32 %i)
  br i1 %first, label %other, label %join
other:
  br label %join
join:
  %either = phi i32 [ %copy, %inner ], [ %i, %other ]
  %second = call i1 @again(i32 %i)
  br i1 %second, label %inner, label %latch
latch:
  %next = add i32 %i, 1
  %third = call i1 @again(i32 %next)
  br i1 %third, label %outer, label %exit
exit:
  ret void
}
;> passes adce
;> strategy live-opt
;> down %first
;| from opt:3 (%first = call i1 @again(i32 %i))
;| to   base:4 (%first = call i1 @again(i32 %i))
;|   resume(%i, %copy := %i)
