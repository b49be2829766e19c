; %maybe folds to %x, and base's code may hold anything in it whenever the condition is false.
; with: ../support/subject_main.c
; OPT-NOT: %maybe =
; OPT: even:
; OPT: %y = mul i64 %x
define i64 @subject(i32 %trips, i32 %a, i32 %b) {
entry:
  %salt = zext i32 %a to i64
  br label %loop
loop:
  %i = phi i32 [ 0, %entry ], [ %next, %odd ], [ %next, %even ]
  %digest = phi i64 [ 1, %entry ], [ %from.maybe, %odd ], [ %from.y, %even ]
  %done = icmp eq i32 %i, %trips
  br i1 %done, label %exit, label %body
body:
  %x = xor i64 %digest, %salt
  %y = mul i64 %x, 1099511628211
  %is.odd = trunc i32 %i to i1
  %maybe = select i1 %is.odd, i64 %x, i64 poison
  %next = add i32 %i, 1
  br i1 %is.odd, label %odd, label %even
odd:
  %from.maybe = add i64 %maybe, 3
  br label %loop
even:
  %from.y = add i64 %y, 1
  br label %loop
exit:
  ret i64 %digest
}
