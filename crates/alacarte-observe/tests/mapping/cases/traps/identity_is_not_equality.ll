; LICM turns (i * a) * b into i * (a * b) in place, so the inner product of opt is not that of base.
declare i1 @again(i32)
define void @f(i32 %a, i32 %b) {
entry:
  br label %loop
loop:
  %i = phi i32 [ 1, %entry ], [ %next, %loop ]
  %inner = mul i32 %i, %a
  %next = add i32 %i, 1
  %outer = mul i32 %inner, %b
  %more = call i1 @again(i32 %outer)
  br i1 %more, label %loop, label %exit
exit:
  ret void
}
;> passes licm
;> log
;| loop-mssa(licm): add(%factor.op.mul = mul i32 %a, %b)
;| loop-mssa(licm): add(%inner.reass = mul i32 %i, %factor.op.mul)
;| loop-mssa(licm): replaceAll(%inner, %inner.reass)
;| loop-mssa(licm): replaceAll(%outer, %inner.reass)
;| loop-mssa(licm): delete(%inner = mul i32 %i, %a)
;| loop-mssa(licm): delete(%outer = mul i32 %inner, %b)
;> menu down
;| entry:
;|     0 -> 0           %factor.op.mul = mul i32 %a, %b
;|     1 -> 0           br label %loop
;| loop:
;|     2                %i = phi i32 [ 1, %entry ], [ %next, %loop ]
;|     3 -> 3 +1        %inner.reass = mul i32 %i, %factor.op.mul
;|     4 -> 3 +1        %next = add i32 %i, 1
;|     5 -> 5           %more = call i1 @again(i32 %inner.reass)
;|     6 -> 6           br i1 %more, label %loop, label %exit
;| exit:
;|     7 -> 7           ret void
;> up %next
;| from base:3 (%next = add i32 %i, 1)
;| to   opt:4 (%next = add i32 %i, 1)
;|   %comp.0 = mul i32 %a, %b
;|   %comp.1 = mul i32 %i, %comp.0
;|   resume(%factor.op.mul := %comp.0, %i, %inner.reass := %comp.1)
;> down %next
;| from opt:4 (%next = add i32 %i, 1)
;| to   base:3 (%next = add i32 %i, 1)
;| keep %a, %b
;|   %comp.0 = mul i32 %i, %a
;|   resume(%a, %b, %i, %inner := %comp.0)
;> up %more
;| from base:5 (%more = call i1 @again(i32 %outer))
;| to   opt:5 (%more = call i1 @again(i32 %inner.reass))
;|   %comp.0 = mul i32 %a, %b
;|   resume(%factor.op.mul := %comp.0, %inner.reass := %outer, %next)
