; `i + a < n` becomes `i < n - a`. The sum of base is gone, and the compare has other operands.
define i32 @f(i16 %small, i16 %bound) {
entry:
  %a = sext i16 %small to i32
  %n = sext i16 %bound to i32
  br label %loop
loop:
  %i = phi i32 [ 0, %entry ], [ %next, %loop ]
  %sum = add nsw i32 %i, %a
  %more = icmp slt i32 %sum, %n
  %next = add i32 %i, 1
  br i1 %more, label %loop, label %exit
exit:
  ret i32 %next
}
;> passes licm
;> log
;| lcssa: add(%next.lcssa = phi i32 [ %next, %loop ])
;| lcssa: replace(ret i32 %next; %next, %next.lcssa)
;| loop-mssa(licm): add(%invariant.op = sub nsw i32 %n, %a)
;| loop-mssa(licm): replace(%more = icmp slt i32 %sum, %n; %sum, %i)
;| loop-mssa(licm): replace(%more = icmp slt i32 %sum, %n; %n, %invariant.op)
;| loop-mssa(licm): delete(%sum = add nsw i32 %i, %a)
;> up %more
;| from base:5 (%more = icmp slt i32 %sum, %n)
;| to   opt:5 (%more = icmp slt i32 %i, %invariant.op)
;|   %comp.0 = sub nsw i32 %n, %a
;|   resume(%invariant.op := %comp.0, %i)
;> down %more
;| from opt:5 (%more = icmp slt i32 %i, %invariant.op)
;| to   base:5 (%more = icmp slt i32 %sum, %n)
;| keep %small, %bound
;|   %comp.0 = sext i16 %small to i32
;|   %comp.1 = sext i16 %bound to i32
;|   %comp.2 = add nsw i32 %i, %comp.0
;|   resume(%a := %comp.0, %n := %comp.1, %i, %sum := %comp.2)
;> down %next
;| from opt:6 (%next = add i32 %i, 1)
;| to   base:6 (%next = add i32 %i, 1)
;| keep %small, %bound
;|   %comp.0 = sext i16 %small to i32
;|   %comp.1 = sext i16 %bound to i32
;|   %comp.2 = add nsw i32 %i, %comp.0
;|   %comp.3 = icmp slt i32 %comp.2, %comp.1
;|   resume(%a := %comp.0, %n := %comp.1, %i, %more := %comp.3)
