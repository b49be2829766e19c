; What is true of a function, such as memory(none) or a returned argument, is false of its continuation.
; with: ../support/subject_main.c
define internal range(i64 0, 4294967296) i64 @reads_nothing(i32 %trips, i32 %seed) nounwind willreturn nosync norecurse memory(none) {
entry:
  %slot = alloca [2 x i32]
  store i64 0, ptr %slot
  br label %loop
loop:
  %i = phi i32 [ 0, %entry ], [ %next, %loop ]
  %which = and i32 %i, 1
  %cell = getelementptr i32, ptr %slot, i32 %which
  %old = load i32, ptr %cell
  %spread = mul i32 %old, 16777619
  %new = add i32 %spread, %seed
  store i32 %new, ptr %cell
  %next = add i32 %i, 1
  %more = icmp ult i32 %next, %trips
  br i1 %more, label %loop, label %exit
exit:
  %first = load i32, ptr %slot
  %wide = zext i32 %first to i64
  ret i64 %wide
}

define internal ptr @fill(ptr returned writeonly initializes((0, 8)) %out, i32 %trips, i64 %seed) nounwind memory(argmem: write) {
entry:
  store i64 %seed, ptr %out
  br label %loop
loop:
  %i = phi i32 [ 0, %entry ], [ %next, %loop ]
  %next = add i32 %i, 1
  %second = getelementptr i8, ptr %out, i64 8
  store volatile i32 %next, ptr %second
  %more = icmp ult i32 %next, %trips
  br i1 %more, label %loop, label %exit
exit:
  ret ptr %out
}

define i64 @subject(i32 %trips, i32 %a, i32 %b) {
  %pair = alloca { i64, i32 }
  %seed = call i64 @reads_nothing(i32 %trips, i32 %a)
  %same = call ptr @fill(ptr %pair, i32 %trips, i64 %seed)
  %first = load i64, ptr %same
  %second.address = getelementptr i8, ptr %pair, i64 8
  %second = load i32, ptr %second.address
  %wide = zext i32 %second to i64
  %result = add i64 %first, %wide
  ret i64 %result
}
