; A debugger may ask for a dead value. It gets one that base has computed, and no other.
declare void @work()
define void @f(i32 %a) {
entry:
  %earlier = add i32 %a, 1
  call void @work()
  %later = add i32 %a, 2
  ret void
}
;> down entry %earlier
;| from opt:0 (call void @work())
;| to   base:1 (call void @work())
;| keep %a
;|   %comp.0 = add i32 %a, 1
;|   resume(%a := anything, %earlier := %comp.0)
;> down entry %later
;| from opt:0 (call void @work())
;| not-defined: the value is not defined on every path to the landing point: %later = add i32 %a, 2 in base
