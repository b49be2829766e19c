; LICM regroups sums, addresses and pairs of compares, so the partial results exist in one version only.
; with: ../support/subject_main.c
; OPT-DAG: %invariant.op = add
; OPT-DAG: %invariant.gep = getelementptr
; OPT-DAG: %invariant.umin = call
; OPT: loop:
@letters = constant [32 x i8] c"abcdefghijklmnopqrstuvwxyz012345"

define i64 @subject(i32 %trips, i32 %a, i32 %b) {
entry:
  %column = and i32 %a, 15
  br label %loop
loop:
  %i = phi i32 [ 0, %entry ], [ %next, %loop ]
  %digest = phi i64 [ 1, %entry ], [ %mixed, %loop ]
  %row = and i32 %i, 15
  %partial = add i32 %i, %a
  %row.address = getelementptr i8, ptr @letters, i32 %row
  %under.a = icmp ult i32 %row, %a
  %next = add i32 %i, 1
  %sum = add i32 %partial, %b
  %address = getelementptr i8, ptr %row.address, i32 %column
  %under.b = icmp ult i32 %row, %b
  %under.both = and i1 %under.a, %under.b
  %letter = load i8, ptr %address
  %wide.letter = zext i8 %letter to i64
  %wide.sum = zext i32 %sum to i64
  %picked = select i1 %under.both, i64 %wide.letter, i64 %wide.sum
  %spread = mul i64 %digest, 1099511628211
  %mixed = xor i64 %spread, %picked
  %more = icmp ult i32 %next, %trips
  br i1 %more, label %loop, label %exit
exit:
  ret i64 %mixed
}
