; The float may lie where the int was, so the load is kept and not redone.
define i32 @f(ptr %count, ptr %scratch) {
  %first = load i32, ptr %count, !tbaa !3
  %next = add i32 %first, 1
  store float 1.0, ptr %scratch, !tbaa !4
  %again = sub i32 %next, 1
  ret i32 %again
}
!0 = !{!"root"}
!1 = !{!"int", !0}
!2 = !{!"float", !0}
!3 = !{!1, !1, i64 0}
!4 = !{!2, !2, i64 0}
;> up %again
;| from base:3 (%again = sub i32 %next, 1)
;| to   opt:2 (ret i32 %first)
;| keep %first
;|   resume(%first)
