; %reloaded is replaced by %fresh, but from the next %fresh on it holds the previous iteration's value.
; with: ../support/subject_main.c
; OPT-NOT: %reloaded =
; OPT: store i64 %fresh
; OPT-NOT: %reloaded =
@cell = global i64 0

define i64 @subject(i32 %trips, i32 %a, i32 %b) {
entry:
  %salt = zext i32 %a to i64
  br label %loop
loop:
  %i = phi i32 [ 0, %entry ], [ %next, %body ]
  %previous = phi i64 [ 5, %entry ], [ %reloaded, %body ]
  %spread = mul i64 %previous, 1099511628211
  %fresh = xor i64 %spread, %salt
  %next = add i32 %i, 1
  %done = icmp eq i32 %i, %trips
  br i1 %done, label %exit, label %body
body:
  store i64 %fresh, ptr @cell
  %reloaded = load i64, ptr @cell
  call void @disturb()
  br label %loop
exit:
  %result = sub i64 %fresh, %previous
  ret i64 %result
}

define void @disturb() {
  store i64 -1, ptr @cell
  ret void
}
