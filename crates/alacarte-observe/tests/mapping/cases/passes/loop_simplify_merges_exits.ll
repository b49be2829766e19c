; The second exit test is folded into the first, so base runs a block that opt lacks.
declare void @work(i32)
define void @f(i32 %n, i1 %stop) {
entry:
  br label %loop
loop:
  %i = phi i32 [ 0, %entry ], [ %next, %body ]
  %done = icmp sge i32 %i, %n
  br i1 %done, label %exit, label %second
second:
  %seven = icmp eq i32 %i, 7
  br i1 %seven, label %exit, label %body
body:
  call void @work(i32 %i)
  %next = add i32 %i, 1
  br label %loop
exit:
  ret void
}
;> passes loop-simplify
;> menu up
;| entry:
;|     0 -> 0           br label %loop
;| loop:
;|     1                %i = phi i32 [ 0, %entry ], [ %next, %body ]
;|     2 -> 2           %done = icmp sge i32 %i, %n
;|     3 -> 5 +2        br i1 %done, label %exit, label %second
;| second:
;|     4 -> 5 +3        %seven = icmp eq i32 %i, 7
;|     5 -> 5 +3        br i1 %seven, label %exit, label %body
;| body:
;|     6 -> 6           call void @work(i32 %i)
;|     7 -> 7           %next = add i32 %i, 1
;|     8 -> 8           br label %loop
;| exit:
;|     9 -> 9           ret void
;> menu down
;| entry:
;|     0 -> 0           br label %loop
;| loop:
;|     1                %i = phi i32 [ 0, %entry ], [ %next, %body ]
;|     2 -> 2           %done = icmp sge i32 %i, %n
;|     3 -> 3           %seven = icmp eq i32 %i, 7
;|     4 -> 3           %or.cond = or i1 %done, %seven
;|     5 -> 3 +1        br i1 %or.cond, label %exit, label %body
;| body:
;|     6 -> 6           call void @work(i32 %i)
;|     7 -> 7           %next = add i32 %i, 1
;|     8 -> 8           br label %loop
;| exit:
;|     9 -> 9           ret void
;> up 5
;| from base:5 (br i1 %seven, label %exit, label %body)
;| to   opt:5 (br i1 %or.cond, label %exit, label %body)
;|   %comp.0 = icmp sge i32 %i, %n
;|   %comp.1 = icmp eq i32 %i, 7
;|   %comp.2 = or i1 %comp.0, %comp.1
;|   resume(%n, %i, %or.cond := %comp.2)
