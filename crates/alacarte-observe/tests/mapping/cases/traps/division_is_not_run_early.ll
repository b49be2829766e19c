; Opt divides before the loop what base divides in it. The plan for the point before the guard has
; no division, and the plans below the guard repeat one that opt would have made.
declare i1 @again(i32)
define void @f(i32 %a, i32 %b) {
entry:
  %zero = icmp eq i32 %b, 0
  br i1 %zero, label %exit, label %before
before:
  br label %loop
loop:
  %quotient = udiv i32 %a, %b
  %more = call i1 @again(i32 %quotient)
  br i1 %more, label %loop, label %exit
exit:
  ret void
}
;> menu up
;| entry:
;|     0 -> 0           %zero = icmp eq i32 %b, 0
;|     1 -> 1           br i1 %zero, label %exit, label %before
;| before:
;|     2 -> 3 +1        br label %loop
;| loop:
;|     3 -> 4 +1        %quotient = udiv i32 %a, %b
;|     4 -> 4           %more = call i1 @again(i32 %quotient)
;|     5 -> 5 +1        br i1 %more, label %loop, label %exit
;| exit:
;|     6 -> 7           ret void
;> up %quotient
;| from base:3 (%quotient = udiv i32 %a, %b)
;| to   opt:4 (%more = call i1 @again(i32 %quotient))
;|   %comp.0 = udiv i32 %a, %b
;|   resume(%quotient := %comp.0)
