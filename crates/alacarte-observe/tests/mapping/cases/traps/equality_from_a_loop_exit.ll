; After the loop its condition is false, and the phi that copied it is folded to that. Inside the
; loop the condition must be recomputed.
declare void @use(i1)
define i1 @f(i32 %n) {
entry:
  br label %loop
loop:
  %i = phi i32 [ 0, %entry ], [ %next, %latch ]
  %more = icmp slt i32 %i, %n
  br i1 %more, label %latch, label %exit
latch:
  %next = add i32 %i, 1
  call void @use(i1 %more)
  br label %loop
exit:
  ret i1 %more
}
;> passes lcssa,early-cse
;> log
;| lcssa: add(n13)
;| lcssa: replace(ret i1 %more; %more, n13)
;| early-cse: replace(call void @use(i1 %more); %more, true)
;| early-cse: replaceAll(n13, false)
;| early-cse: delete(n13)
;> down %next
;| from opt:4 (%next = add i32 %i, 1)
;| to   base:4 (%next = add i32 %i, 1)
;|   %comp.0 = icmp slt i32 %i, %n
;|   resume(%n, %i, %more := %comp.0)
