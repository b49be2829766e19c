; Every case that can happen leads to one block, so opt jumps there and loses the phi. Base lands
; past its switch. Clang makes this shape for each scope that has a cleanup.
declare void @work()
define i32 @f(i32 %a, i1 %c) {
entry:
  br i1 %c, label %busy, label %cleanup
busy:
  call void @work()
  br label %cleanup
cleanup:
  %way = phi i32 [ 1, %entry ], [ 0, %busy ]
  switch i32 %way, label %never [ i32 0, label %exit
                                  i32 1, label %exit ]
never:
  unreachable
exit:
  ret i32 %a
}
;> down cleanup
;| from opt:3 (br label %exit)
;| to   base:6 (ret i32 %a)
;|   resume(%a)
