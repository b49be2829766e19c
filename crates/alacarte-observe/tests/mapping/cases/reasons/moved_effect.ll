; The fence is hoisted, and no plan may make one.
define void @f(i32 %n) {
entry:
  br label %loop
loop:
  %i = phi i32 [ 0, %entry ], [ %next, %loop ]
  %next = add i32 %i, 1
  fence seq_cst
  %more = icmp slt i32 %next, %n
  br i1 %more, label %loop, label %exit
exit:
  ret void
}
;> menu up
;| entry:
;|     0 -> 0           br label %loop
;| loop:
;|     1                %i = phi i32 [ 0, %entry ], [ %next, %loop ]
;|     2 moved-effect   %next = add i32 %i, 1
;|     3 moved-effect   fence seq_cst
;|     4 -> 4           %more = icmp slt i32 %next, %n
;|     5 -> 5           br i1 %more, label %loop, label %exit
;| exit:
;|     6 -> 6           ret void
;> up %next
;| from base:2 (%next = add i32 %i, 1)
;| moved-effect: only one version has made a call or an ordered access: fence seq_cst in base
