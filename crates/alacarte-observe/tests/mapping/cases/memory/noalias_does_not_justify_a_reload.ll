; The call may free the memory through the other pointer, so the load is kept and not redone.
declare void @release(ptr)
define i32 @f(ptr noalias %header, ptr %region) {
  %first = load i32, ptr %header
  %next = add i32 %first, 1
  call void @release(ptr %region)
  %again = sub i32 %next, 1
  ret i32 %again
}
;> up %again
;| from base:3 (%again = sub i32 %next, 1)
;| to   opt:2 (ret i32 %first)
;| keep %first
;|   resume(%first)
