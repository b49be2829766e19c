; The result of the `invoke` is available in the loop although its header has another way in.
declare i32 @get()
declare i1 @again(i32)
declare i32 @__gxx_personality_v0(...)
define void @f() personality ptr @__gxx_personality_v0 {
entry:
  %x = invoke i32 @get() to label %loop unwind label %handler
loop:
  %square = mul i32 %x, %x
  %more = call i1 @again(i32 %square)
  br i1 %more, label %loop, label %exit
handler:
  %pad = landingpad { ptr, i32 } cleanup
  resume { ptr, i32 } %pad
exit:
  ret void
}
;> up %square
;| from base:1 (%square = mul i32 %x, %x)
;| to   opt:3 (%more = call i1 @again(i32 %square))
;|   %comp.0 = mul i32 %x, %x
;|   resume(%square := %comp.0)
;> down %more
;| from opt:3 (%more = call i1 @again(i32 %square))
;| to   base:2 (%more = call i1 @again(i32 %square))
;| keep %x
;|   resume(%x, %square)
