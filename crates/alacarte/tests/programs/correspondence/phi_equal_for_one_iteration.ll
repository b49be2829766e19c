; %copy folds to %x. Opt sinks %late, which must be rebuilt from this iteration's %x and not the last.
; with: ../support/subject_main.c
; OPT-NOT: %copy =
; OPT: use:
; OPT: %late = mul i64 %x
define i64 @subject(i32 %trips, i32 %a, i32 %b) {
entry:
  %salt = zext i32 %b to i64
  br label %loop
loop:
  %i = phi i32 [ 0, %entry ], [ %next, %latch ]
  %lagging = phi i64 [ 3, %entry ], [ %copy, %latch ]
  %digest = phi i64 [ 1, %entry ], [ %mixed, %latch ]
  %x = add i64 %digest, %salt
  %late = mul i64 %x, 1099511628211
  %next = add i32 %i, 1
  %is.odd = trunc i32 %i to i1
  br i1 %is.odd, label %use, label %latch
use:
  %combined = xor i64 %late, %lagging
  br label %latch
latch:
  %copy = phi i64 [ %x, %use ], [ %x, %loop ]
  %value = phi i64 [ %combined, %use ], [ %lagging, %loop ]
  %doubled = shl i64 %value, 1
  %mixed = add i64 %digest, %doubled
  %more = icmp ult i32 %next, %trips
  br i1 %more, label %loop, label %exit
exit:
  ret i64 %mixed
}
