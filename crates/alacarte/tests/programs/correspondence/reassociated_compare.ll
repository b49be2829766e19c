; LICM turns i + offset < limit into i < limit - offset by changing the compare's operands in place.
; with: ../support/subject_main.c
; OPT: %below = icmp slt i32 %low, %invariant.op
; OPT: %above = icmp sgt i32 %low, %invariant.op
define i64 @subject(i32 %trips, i32 %a, i32 %b) {
entry:
  %offset = and i32 %a, 15
  %limit = and i32 %b, 31
  br label %loop
loop:
  %i = phi i32 [ 0, %entry ], [ %next, %loop ]
  %digest = phi i64 [ 1, %entry ], [ %mixed, %loop ]
  %low = and i32 %i, 15
  %shifted = add nsw i32 %low, %offset
  %mirrored = sub nsw i32 %offset, %low
  %next = add i32 %i, 1
  %below = icmp slt i32 %shifted, %limit
  %above = icmp slt i32 %mirrored, %limit
  %first = select i1 %below, i64 5, i64 9
  %second = select i1 %above, i64 %first, i64 17
  %spread = mul i64 %digest, 1099511628211
  %mixed = add i64 %spread, %second
  %more = icmp ult i32 %next, %trips
  br i1 %more, label %loop, label %exit
exit:
  ret i64 %mixed
}
