; Opt's store is hoisted out of the loop, and its load after the loop expects it.
@flag = global i32 0
define i32 @f() {
entry:
  br label %loop
loop:
  %i = phi i32 [ 0, %entry ], [ %next, %body ]
  %more = icmp slt i32 %i, 10
  br i1 %more, label %body, label %exit
body:
  store i32 7, ptr @flag
  %next = add i32 %i, 1
  br label %loop
exit:
  %seen = load i32, ptr @flag
  ret i32 %seen
}
;> menu up
;| entry:
;|     0 -> 1 +1        br label %loop
;| loop:
;|     1                %i = phi i32 [ 0, %entry ], [ %next, %body ]
;|     2 -> 3 +1        %more = icmp slt i32 %i, 10
;|     3 -> 4 +1        br i1 %more, label %body, label %exit
;| body:
;|     4 -> 5 +1        store i32 7, ptr @flag, align 4
;|     5 -> 5           %next = add i32 %i, 1
;|     6 -> 6           br label %loop
;| exit:
;|     7 -> 7           %seen = load i32, ptr @flag, align 4
;|     8 -> 8           ret i32 %seen
;> up %more
;| from base:2 (%more = icmp slt i32 %i, 10)
;| to   opt:3 (%more = icmp slt i32 %i, 10)
;|   store i32 7, ptr @flag, align 4
;|   resume(%i)
;> down %more
;| from opt:3 (%more = icmp slt i32 %i, 10)
;| to   base:2 (%more = icmp slt i32 %i, 10)
;|   resume(%i)
