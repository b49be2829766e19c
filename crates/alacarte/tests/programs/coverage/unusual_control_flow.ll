; Unreachable blocks that feed φs and use themselves, an edge taken twice, and unnamed or oddly named values.
; with: ../support/subject_main.c
define private i64 @0(i64 %0) {
  %2 = mul i64 %0, 1099511628211
  ret i64 %2
}

define internal i64 @"a name, with \22quotes\22"(i64 %"the value") {
  %"the result" = call i64 @0(i64 %"the value")
  ret i64 %"the result"
}

define i64 @subject(i32 %trips, i32 %a, i32 %b) {
entry:
  %salt = zext i32 %a to i64
  br label %loop
exit:
  ret i64 %mixed
orphan:
  %circular = add i64 %circular, 1
  br i1 true, label %orphan, label %latch
latch:
  %value = phi i64 [ %spread, %loop ], [ %spread, %loop ], [ %circular, %orphan ]
  %mixed = add i64 %value, %salt
  %more = icmp ult i32 %next, %trips
  switch i1 %more, label %impossible [ i1 true, label %loop
                                       i1 false, label %exit ]
loop:
  %i = phi i32 [ 0, %entry ], [ %next, %latch ]
  %digest = phi i64 [ 1, %entry ], [ %mixed, %latch ]
  %spread = call i64 @"a name, with \22quotes\22"(i64 %digest)
  %next = add i32 %i, 1
  %is.odd = trunc i32 %i to i1
  br i1 %is.odd, label %latch, label %latch
impossible:
  unreachable
}
