; Alias scopes are what inlining makes of noalias, and say no more.
declare void @release(ptr)
define i32 @f(ptr %header, ptr %region) {
  %first = load i32, ptr %header, !alias.scope !2
  %next = add i32 %first, 1
  call void @release(ptr %region), !noalias !2
  %again = sub i32 %next, 1
  ret i32 %again
}
!0 = distinct !{!0}
!1 = distinct !{!1, !0}
!2 = !{!1}
;> up %again
;| from base:3 (%again = sub i32 %next, 1)
;| to   opt:2 (ret i32 %first)
;| keep %first
;|   resume(%first)
