; As in the case beside this one, with the phis made in the other order.
@written = global i32 0
@read = global i32 0
define i32 @f() {
entry:
  br label %loop
loop:
  %i = phi i32 [ 0, %entry ], [ %next, %body ]
  %sum = phi i32 [ 0, %entry ], [ %total, %body ]
  %more = icmp slt i32 %i, 10
  br i1 %more, label %body, label %exit
body:
  store i32 %i, ptr @written
  %old = load i32, ptr @read
  %total = add i32 %sum, %old
  store i32 %i, ptr @read
  %next = add i32 %i, 1
  br label %loop
exit:
  ret i32 %sum
}
;> down %more
;| from opt:6 (%more = icmp slt i32 %i, 10)
;| to   base:3 (%more = icmp slt i32 %i, 10)
;|   store i32 %i1, ptr @written, align 4
;|   store i32 %i2, ptr @read, align 4
;|   resume(%i, %sum)
