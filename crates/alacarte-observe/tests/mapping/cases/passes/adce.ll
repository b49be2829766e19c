; Base still computes the dead product. Only `full` knows that nothing depends on it.
define i32 @f(i32 %a, i32 %b) {
entry:
  %dead = mul i32 %a, %b
  %sum = add i32 %a, 1
  %also.dead = add i32 %dead, %sum
  ret i32 %sum
}
;> passes adce
;> log
;| adce: delete(%also.dead = add i32 %dead, %sum)
;| adce: delete(%dead = mul i32 %a, %b)
;> menu up
;| entry:
;|     0 -> 0           %dead = mul i32 %a, %b
;|     1 -> 0           %sum = add i32 %a, 1
;|     2 -> 1           %also.dead = add i32 %dead, %sum
;|     3 -> 1           ret i32 %sum
;> menu down
;| entry:
;|     0 -> 1           %sum = add i32 %a, 1
;|     1 -> 3           ret i32 %sum
;> down %sum
;| from opt:0 (%sum = add i32 %a, 1)
;| to   base:1 (%sum = add i32 %a, 1)
;|   resume(%a, %dead := anything)
;> strategy live-opt
;> down %sum
;| from opt:0 (%sum = add i32 %a, 1)
;| to   base:1 (%sum = add i32 %a, 1)
;| keep %b
;|   %comp.0 = mul i32 %a, %b
;|   resume(%a, %dead := %comp.0)
