; LICM distributes c over (i*a + d*b) * c: %sum changes value in place, and its operands' replacements differ from them.
; with: ../support/subject_main.c
; OPT: %factor.op.mul
; OPT: loop:
; OPT: %left.reass = mul i64 %i, %factor.op.mul
; OPT: %sum = add i64 %left.reass, %right.reass
; OPT: %twice = shl i64 %sum
define i64 @subject(i32 %trips, i32 %narrow.a, i32 %narrow.b) {
entry:
  %n = zext i32 %trips to i64
  %a = zext i32 %narrow.a to i64
  %b = zext i32 %narrow.b to i64
  %c = add i64 %a, 11
  br label %loop
loop:
  %i = phi i64 [ 0, %entry ], [ %next, %loop ]
  %digest = phi i64 [ 1, %entry ], [ %mixed, %loop ]
  %left = mul i64 %i, %a
  %right = mul i64 %digest, %b
  %next = add i64 %i, 1
  %sum = add i64 %left, %right
  %spread = mul i64 %digest, 1099511628211
  %scaled = mul i64 %sum, %c
  %twice = shl i64 %scaled, 1
  %mixed = xor i64 %spread, %twice
  %more = icmp ult i64 %next, %n
  br i1 %more, label %loop, label %exit
exit:
  ret i64 %mixed
}
