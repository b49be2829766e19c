; %small is true below one edge and false below the other, and neither after the merge.
; with: ../support/subject_main.c
; OPT: yes:
; OPT-NOT: icmp
; OPT: %value = phi i64 [ %plus, %yes ], [ %minus, %no ]
; OPT-NOT: %small.after =
; OPT: select i1 %small,
define i64 @subject(i32 %trips, i32 %a, i32 %b) {
entry:
  %limit = and i32 %b, 7
  br label %loop
loop:
  %i = phi i32 [ 0, %entry ], [ %next, %merge ]
  %digest = phi i64 [ 1, %entry ], [ %mixed, %merge ]
  %low = and i32 %i, 7
  %small = icmp ult i32 %low, %limit
  %spread = mul i64 %digest, 1099511628211
  br i1 %small, label %yes, label %no
yes:
  %small.below = icmp ult i32 %low, %limit
  %plus = add i64 %spread, 3
  %from.yes = select i1 %small.below, i64 %plus, i64 0
  br label %merge
no:
  %minus = sub i64 %spread, 5
  %from.no = select i1 %small, i64 0, i64 %minus
  br label %merge
merge:
  %value = phi i64 [ %from.yes, %yes ], [ %from.no, %no ]
  %next = add i32 %i, 1
  %small.after = icmp ult i32 %low, %limit
  %bonus = select i1 %small.after, i64 1000, i64 2000
  %mixed = xor i64 %value, %bonus
  %more = icmp ult i32 %next, %trips
  br i1 %more, label %loop, label %exit
exit:
  ret i64 %mixed
}
