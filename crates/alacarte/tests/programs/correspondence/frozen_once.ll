; Two freezes of poison may differ. Base keeps only %masked; opt, having sunk it, needs the same %any.
; with: ../support/subject_main.c
; OPT: %any = freeze
; OPT: loop:
; OPT: cancel:
; OPT: %masked = xor i64 %any
@remembered = global i64 0

define i64 @subject(i32 %trips, i32 %a, i32 %b) {
entry:
  %wide = zext i32 %a to i64
  br label %loop
loop:
  %i = phi i32 [ 0, %entry ], [ %next, %latch ]
  %digest = phi i64 [ 1, %entry ], [ %mixed, %latch ]
  %overflowed = shl nuw i64 %wide, 40
  %any = freeze i64 %overflowed
  store volatile i64 %any, ptr @remembered
  %masked = xor i64 %any, %digest
  %next = add i32 %i, 1
  %is.odd = trunc i32 %i to i1
  br i1 %is.odd, label %cancel, label %latch
cancel:
  %again = load volatile i64, ptr @remembered
  %cancelled = xor i64 %masked, %again
  br label %latch
latch:
  %value = phi i64 [ %cancelled, %cancel ], [ %wide, %loop ]
  %spread = mul i64 %digest, 1099511628210
  %mixed = add i64 %spread, %value
  %more = icmp ult i32 %next, %trips
  br i1 %more, label %loop, label %exit
exit:
  ret i64 %mixed
}
