; Structs, arrays, an empty struct, a mask and a vector of pointers are live as values, not in memory.
; with: ../support/subject_main.c
%state = type { i64, [2 x i8], { i1, double }, {} }
@cells = global [2 x i64] [i64 11, i64 13]

define internal %state @iterate(i32 %trips, %state %start) {
entry:
  %addresses = getelementptr i64, ptr @cells, <2 x i32> <i32 0, i32 1>
  br label %loop
loop:
  %i = phi i32 [ 0, %entry ], [ %next, %loop ]
  %now = phi %state [ %start, %entry ], [ %with.flag, %loop ]
  %mask = phi <5 x i1> [ <i1 1, i1 0, i1 0, i1 1, i1 0>, %entry ], [ %rotated, %loop ]
  %digest = extractvalue %state %now, 0
  %checked = call { i64, i1 } @llvm.umul.with.overflow.i64(i64 %digest, i64 1099511628211)
  %rotated = shufflevector <5 x i1> %mask, <5 x i1> poison, <5 x i32> <i32 1, i32 2, i32 3, i32 4, i32 0>
  %bit = extractelement <5 x i1> %rotated, i32 0
  %lane = zext i1 %bit to i32
  %address = extractelement <2 x ptr> %addresses, i32 %lane
  %cell = load i64, ptr %address
  %product = extractvalue { i64, i1 } %checked, 0
  %mixed = add i64 %product, %cell
  %overflowed = extractvalue { i64, i1 } %checked, 1
  %with.digest = insertvalue %state %now, i64 %mixed, 0
  %with.flag = insertvalue %state %with.digest, i1 %overflowed, 2, 0
  %next = add i32 %i, 1
  %more = icmp ult i32 %next, %trips
  br i1 %more, label %loop, label %exit
exit:
  ret %state %with.flag
}

define i64 @subject(i32 %trips, i32 %a, i32 %b) {
  %seed = zext i32 %a to i64
  %byte = trunc i32 %b to i8
  %seeded = insertvalue %state zeroinitializer, i64 %seed, 0
  %start = insertvalue %state %seeded, i8 %byte, 1, 1
  %end = call %state @iterate(i32 %trips, %state %start)
  %digest = extractvalue %state %end, 0
  %kept = extractvalue %state %end, 1, 1
  %flag = extractvalue %state %end, 2, 0
  %wide = sext i8 %kept to i64
  %bonus = select i1 %flag, i64 %wide, i64 1000
  %result = add i64 %digest, %bonus
  ret i64 %result
}
