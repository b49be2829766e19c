; The store of base is aligned only on its own path, so the pending store is made like opt's.
define i64 @f(ptr noalias writable dereferenceable(8) align 1 %p, i1 %aligned, i64 %n) {
entry:
  br label %loop
loop:
  %i = phi i64 [ 0, %entry ], [ %next, %latch ]
  %old = load i64, ptr %p, align 1
  %next = add i64 %i, %old
  br i1 %aligned, label %write, label %latch
write:
  store i64 %i, ptr %p, align 8
  br label %latch
latch:
  %more = icmp slt i64 %next, %n
  br i1 %more, label %loop, label %exit
exit:
  ret i64 %next
}
;> down %more
;| from opt:8 (%more = icmp slt i64 %next, %n)
;| to   base:7 (%more = icmp slt i64 %next, %n)
;|   store i64 %i1, ptr %p, align 1
;|   resume(%p, %aligned, %n, %next)
