; Where the sum overflows, the compare of base is poison and that of opt is true. Opt gives the
; merged `select` to a use that base keeps free of poison, so %first may not stand in for it.
declare void @use(i32)
define i32 @f(i32 %a, i32 %b) {
entry:
  %next = add nsw i32 %a, 1
  %rises = icmp sgt i32 %next, %a
  %one = zext i1 %rises to i32
  %first = xor i32 %b, %one
  call void @use(i32 0)
  call void @use(i32 %first)
  %second = xor i32 %b, 1
  ret i32 %second
}
;> passes instsimplify,early-cse
;> up 4
;| from base:4 (call void @use(i32 0))
;| to   opt:1 (call void @use(i32 0))
;|   %comp.0 = xor i32 %b, 1
;|   resume(%first := %comp.0)
