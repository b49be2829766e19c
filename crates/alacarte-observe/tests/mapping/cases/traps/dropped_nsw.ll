; The merged sum loses `nsw`. The sum of base stands in for it only because base is made to wrap.
declare void @use(i32)
define i32 @f(i32 %a, i32 %b) {
entry:
  %strict = add nsw i32 %a, %b
  %wrapping = add i32 %a, %b
  call void @use(i32 %strict)
  ret i32 %wrapping
}
;> passes early-cse
;> menu down
;| entry:
;|     0 -> 0           %strict = add i32 %a, %b
;|     1 -> 2           call void @use(i32 %strict)
;|     2 -> 3           ret i32 %strict
;> up %wrapping
;| from base:1 (%wrapping = add i32 %a, %b)
;| to   opt:1 (call void @use(i32 %strict))
;|   resume(%strict)
;> down 1
;| from opt:1 (call void @use(i32 %strict))
;| to   base:2 (call void @use(i32 %strict))
;|   resume(%strict, %wrapping := %strict)
