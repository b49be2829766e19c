; Before base has run the load, only memory has the value that opt hoisted.
define i32 @f(ptr %p) {
entry:
  br label %loop
loop:
  %i = phi i32 [ 0, %entry ], [ %next, %loop ]
  %next = add i32 %i, 1
  %limit = load i32, ptr %p
  %more = icmp slt i32 %next, %limit
  br i1 %more, label %loop, label %exit
exit:
  ret i32 %next
}
;> strategy avail
;> up %next
;| from base:2 (%next = add i32 %i, 1)
;| load: the target needs a load that this strategy may not redo: %limit = load i32, ptr %p, align 4 in opt
;> strategy full
;> up %next
;| from base:2 (%next = add i32 %i, 1)
;| to   opt:3 (%next = add i32 %i, 1)
;|   %comp.0 = load i32, ptr %p, align 4
;|   resume(%limit := %comp.0, %i)
