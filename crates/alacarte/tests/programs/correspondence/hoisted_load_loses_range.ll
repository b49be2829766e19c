; The load's range holds only under its guard. LICM drops !noundef to hoist it; a plan must as well.
; with: ../support/subject_main.c
; OPT: %small = load i32, ptr @cell
; OPT-NOT: !noundef
; OPT: loop:
@cell = global i32 0

define i64 @subject(i32 %trips, i32 %a, i32 %b) {
entry:
  %stored = xor i32 %a, 4
  store i32 %stored, ptr @cell
  call void @opaque()
  %is.small = icmp ult i32 %stored, 8
  br label %loop
loop:
  %i = phi i32 [ 0, %entry ], [ %next, %latch ]
  %digest = phi i64 [ 1, %entry ], [ %mixed, %latch ]
  br i1 %is.small, label %read, label %latch
read:
  %small = load i32, ptr @cell, !range !0, !noundef !1
  %offset = xor i32 %small, %i
  br label %latch
latch:
  %value = phi i32 [ %offset, %read ], [ %i, %loop ]
  %wide = zext i32 %value to i64
  %spread = mul i64 %digest, 1099511628211
  %mixed = xor i64 %spread, %wide
  %next = add i32 %i, 1
  %more = icmp ult i32 %next, %trips
  br i1 %more, label %loop, label %exit
exit:
  ret i64 %mixed
}

define void @opaque() {
  ret void
}

!0 = !{i32 0, i32 8}
!1 = !{}
