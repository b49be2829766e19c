; The hoisted product follows from values that are live, so the weakest strategy has a plan.
declare i1 @again(i32)
define void @f(i32 %a) {
entry:
  br label %loop
loop:
  %square = mul i32 %a, %a
  %more = call i1 @again(i32 %square)
  br i1 %more, label %loop, label %exit
exit:
  ret void
}
;> strategy live
;> up %square
;| from base:1 (%square = mul i32 %a, %a)
;| to   opt:2 (%more = call i1 @again(i32 %square))
;|   %comp.0 = mul i32 %a, %a
;|   resume(%square := %comp.0)
