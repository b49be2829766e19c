; Base reads the store that opt skipped.
define i32 @f(ptr %p, i32 %a) {
entry:
  store i32 %a, ptr %p
  %sum = add i32 %a, 1
  %back = load i32, ptr %p
  %both = xor i32 %sum, %back
  store i32 %both, ptr %p
  ret i32 %both
}
;> passes early-cse
;> down %sum
;| from opt:0 (%sum = add i32 %a, 1)
;| to   base:1 (%sum = add i32 %a, 1)
;|   store i32 %a, ptr %p, align 4
;|   resume(%p, %a)
;> down %both
;| from opt:1 (%both = xor i32 %sum, %a)
;| to   base:3 (%both = xor i32 %sum, %back)
;|   store i32 %a, ptr %p, align 4
;|   resume(%p, %sum, %back := %a)
