; Opt clears the buffer once, before the loop. No plan can do so for it.
define void @f(ptr %p, i32 %n) {
entry:
  br label %loop
loop:
  %i = phi i32 [ 0, %entry ], [ %next, %loop ]
  %next = add i32 %i, 1
  call void @llvm.memset.p0.i64(ptr %p, i8 0, i64 16, i1 false)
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
;|     3 moved-effect   call void @llvm.memset.p0.i64(ptr %p, i8 0, i64 16, i1 false)
;|     4 -> 4           %more = icmp slt i32 %next, %n
;|     5 -> 5           br i1 %more, label %loop, label %exit
;| exit:
;|     6 -> 6           ret void
;> menu down
;| entry:
;|     0 -> 0           call void @llvm.memset.p0.i64(ptr %p, i8 0, i64 16, i1 false)
;|     1 moved-effect   br label %loop
;| loop:
;|     2                %i = phi i32 [ 0, %entry ], [ %next, %loop ]
;|     3 moved-effect   %next = add i32 %i, 1
;|     4 -> 4           %more = icmp slt i32 %next, %n
;|     5 -> 5           br i1 %more, label %loop, label %exit
;| exit:
;|     6 -> 6           ret void
