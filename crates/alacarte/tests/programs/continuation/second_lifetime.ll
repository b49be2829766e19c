; A slot has the same address in each lifetime, whether its function or a callee has kept it.
; with: ../support/subject_main.c
@saved = global ptr null
@saved_by_callee = global ptr null

define void @pass_on(ptr %address) {
  call void @save(ptr %address)
  ret void
}

define void @save(ptr %address) {
  store ptr %address, ptr @saved_by_callee
  ret void
}

define i64 @subject(i32 %trips, i32 %a, i32 %b) {
entry:
  %slot = alloca i64
  %other = alloca i64
  call void @llvm.lifetime.start(ptr %slot)
  call void @llvm.lifetime.start(ptr %other)
  store volatile ptr %slot, ptr @saved
  call void @pass_on(ptr %other)
  call void @llvm.lifetime.end(ptr %other)
  call void @llvm.lifetime.end(ptr %slot)
  br label %loop
loop:
  %i = phi i32 [ 0, %entry ], [ %next, %loop ]
  %seen = load volatile ptr, ptr @saved
  %next = add i32 %i, 1
  %more = icmp ult i32 %next, %trips
  br i1 %more, label %loop, label %done
done:
  call void @llvm.lifetime.start(ptr %slot)
  call void @llvm.lifetime.start(ptr %other)
  store i64 2, ptr %slot
  store i64 20, ptr %other
  %first = load volatile ptr, ptr @saved
  %second = load volatile ptr, ptr @saved_by_callee
  store i64 3, ptr %first
  store i64 30, ptr %second
  %ones = load i64, ptr %slot
  %tens = load i64, ptr %other
  call void @llvm.lifetime.end(ptr %other)
  call void @llvm.lifetime.end(ptr %slot)
  %result = add i64 %ones, %tens
  ret i64 %result
}
