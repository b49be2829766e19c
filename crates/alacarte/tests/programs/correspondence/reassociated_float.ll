; Under fast-math flags LICM replaces %weighted by a different product. The numbers are small, so either order is exact.
; with: ../support/subject_main.c
; OPT: %factor.op.fmul
; OPT: loop:
; OPT-NOT: %scaled =
define i64 @subject(i32 %trips, i32 %a, i32 %b) {
entry:
  %a.byte = trunc i32 %a to i8
  %b.byte = trunc i32 %b to i8
  %weight = uitofp i8 %a.byte to double
  %scale = uitofp i8 %b.byte to double
  br label %loop
loop:
  %i = phi i32 [ 0, %entry ], [ %next, %loop ]
  %total = phi i64 [ 0, %entry ], [ %added, %loop ]
  %x = uitofp i32 %i to double
  %weighted = fmul reassoc nsz double %x, %weight
  %next = add i32 %i, 1
  %tripled = mul i64 %total, 3
  %scaled = fmul reassoc nsz double %weighted, %scale
  %whole = fptoui double %scaled to i64
  %added = add i64 %tripled, %whole
  %more = icmp ult i32 %next, %trips
  br i1 %more, label %loop, label %exit
exit:
  ret i64 %added
}
