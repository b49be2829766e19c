; In the loop opt is done with the argument, and base is not.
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
;> down %more
;| from opt:2 (%more = call i1 @again(i32 %square))
;| lost-value: the target needs a value that is not at hand and cannot be recomputed: %a in base
;> strategy live-opt
;> down %more
;| from opt:2 (%more = call i1 @again(i32 %square))
;| to   base:2 (%more = call i1 @again(i32 %square))
;| keep %a
;|   resume(%a, %square)
