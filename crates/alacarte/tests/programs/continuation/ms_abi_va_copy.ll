; llvm.va_copy copies as much as its own function's calling convention says.
; with: ../support/subject_main.c
define win64cc i64 @variadic(i32 %trips, ...) {
entry:
  %from = alloca [3 x i64]
  %into = alloca [3 x i64]
  store volatile [3 x i64] [i64 1, i64 2, i64 3], ptr %from
  store volatile [3 x i64] [i64 4, i64 5, i64 6], ptr %into
  call void @llvm.va_start(ptr %from)
  br label %loop
loop:
  %i = phi i32 [ 0, %entry ], [ %next, %loop ]
  %next = add i32 %i, 1
  %more = icmp ult i32 %next, %trips
  br i1 %more, label %loop, label %done
done:
  call void @llvm.va_copy(ptr %into, ptr %from)
  %list = load ptr, ptr %into
  %first = load i64, ptr %list
  %beyond = getelementptr i64, ptr %into, i64 1
  %untouched = load volatile i64, ptr %beyond
  %result = add i64 %first, %untouched
  ret i64 %result
}

define i64 @subject(i32 %trips, i32 %a, i32 %b) {
  %wide = zext i32 %a to i64
  %result = call win64cc i64 (i32, ...) @variadic(i32 %trips, i64 %wide)
  ret i64 %result
}
