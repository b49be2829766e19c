; An assume makes %is.odd true in its own block only. The same value is still needed on the other path.
; with: ../support/subject_main.c
; OPT: call void @llvm.assume
; OPT-NOT: zext i1 %is.odd
; OPT: latch:
; OPT: zext i1 %is.odd
define i64 @subject(i32 %trips, i32 %a, i32 %b) {
entry:
  br label %loop
loop:
  %i = phi i32 [ 0, %entry ], [ %next, %latch ]
  %digest = phi i64 [ 1, %entry ], [ %mixed, %latch ]
  %sum = add i32 %i, %a
  %is.odd = trunc i32 %sum to i1
  %low = and i32 %sum, 3
  %is.three = icmp eq i32 %low, 3
  br i1 %is.three, label %known, label %latch
known:
  call void @llvm.assume(i1 %is.odd)
  %one = zext i1 %is.odd to i64
  %bumped = add i64 %digest, %one
  br label %latch
latch:
  %value = phi i64 [ %bumped, %known ], [ %digest, %loop ]
  %spread = mul i64 %value, 1099511628211
  %bit = zext i1 %is.odd to i64
  %mixed = xor i64 %spread, %bit
  %next = add i32 %i, 1
  %more = icmp ult i32 %next, %trips
  br i1 %more, label %loop, label %exit
exit:
  ret i64 %mixed
}
