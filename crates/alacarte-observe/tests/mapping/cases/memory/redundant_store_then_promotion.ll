; EarlyCSE deletes the second store as redundant, and LICM then takes the first out of the loop.
; After the second, opt has still stored nothing.
@last = global i32 0
define i32 @f(i32 %n) {
entry:
  br label %loop
loop:
  %i = phi i32 [ 0, %entry ], [ %next, %join ]
  %odd = trunc i32 %i to i1
  store i32 %n, ptr @last
  br i1 %odd, label %note, label %join
note:
  store i32 %i, ptr @last
  br label %join
join:
  %seen = load i32, ptr @last
  store i32 %seen, ptr @last
  %next = add i32 %i, %seen
  %more = icmp slt i32 %next, %n
  br i1 %more, label %loop, label %exit
exit:
  ret i32 %next
}
;> down %more
;| from opt:7 (%more = icmp slt i32 %next, %n)
;| to   base:10 (%more = icmp slt i32 %next, %n)
;|   store i32 %seen1, ptr @last, align 4
;|   resume(%n, %next)
