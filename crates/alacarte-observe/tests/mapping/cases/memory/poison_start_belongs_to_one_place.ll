; Both places get %i. Only @written is never read, so only its phi starts as poison, and that phi
; must not be taken for the content of @read.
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
  %old = load i32, ptr @read
  %total = add i32 %sum, %old
  store i32 %i, ptr @written
  store i32 %i, ptr @read
  %next = add i32 %i, 1
  br label %loop
exit:
  ret i32 %sum
}
;> menu down
;| entry:
;|     0 -> 0           %read.promoted = load i32, ptr @read, align 4
;|     1 -> 0           br label %loop
;| loop:
;|     2                %i2 = phi i32 [ poison, %entry ], [ %i, %body ]
;|     3                %i1 = phi i32 [ %read.promoted, %entry ], [ %i, %body ]
;|     4                %i = phi i32 [ 0, %entry ], [ %next, %body ]
;|     5                %sum = phi i32 [ 0, %entry ], [ %total, %body ]
;|     6 -> 3 +2        %more = icmp slt i32 %i, 10
;|     7 -> 4 +2        br i1 %more, label %body, label %exit
;| body:
;|     8 -> 6 +1        %total = add i32 %sum, %i1
;|     9 -> 9 +2        %next = add nsw i32 %i, 1
;|    10 -> 10 +2       br label %loop
;| exit:
;|    11                %i2.lcssa = phi i32 [ %i2, %loop ]
;|    12                %i1.lcssa = phi i32 [ %i1, %loop ]
;|    13                %sum.lcssa = phi i32 [ %sum, %loop ]
;|    14 -> 11 +2       store i32 %i1.lcssa, ptr @read, align 4
;|    15 -> 11 +1       store i32 %i2.lcssa, ptr @written, align 4
;|    16 -> 11          ret i32 %sum.lcssa
;> down %more
;| from opt:6 (%more = icmp slt i32 %i, 10)
;| to   base:3 (%more = icmp slt i32 %i, 10)
;|   store i32 %i2, ptr @written, align 4
;|   store i32 %i1, ptr @read, align 4
;|   resume(%i, %sum)
;> up %more
;| from base:3 (%more = icmp slt i32 %i, 10)
;| to   opt:6 (%more = icmp slt i32 %i, 10)
;|   %comp.0 = load i32, ptr @written
;|   %comp.1 = load i32, ptr @read
;|   resume(%i2 := %comp.0, %i1 := %comp.1, %i, %sum)
