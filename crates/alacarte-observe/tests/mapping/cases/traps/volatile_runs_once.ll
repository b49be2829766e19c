; Each volatile access is in both versions, so every landing point is on the same side of it.
define i32 @f(ptr %p, i32 %a) {
entry:
  %dead = add i32 %a, 1
  %first = load volatile i32, ptr %p
  store volatile i32 1, ptr %p
  store volatile i32 2, ptr %p
  %second = load volatile i32, ptr %p
  ret i32 %second
}
;> menu up
;| entry:
;|     0 -> 0           %dead = add i32 %a, 1
;|     1 -> 0           %first = load volatile i32, ptr %p, align 4
;|     2 -> 1           store volatile i32 1, ptr %p, align 4
;|     3 -> 2           store volatile i32 2, ptr %p, align 4
;|     4 -> 3           %second = load volatile i32, ptr %p, align 4
;|     5 -> 4           ret i32 %second
;> menu down
;| entry:
;|     0 -> 1           %first = load volatile i32, ptr %p, align 4
;|     1 -> 2           store volatile i32 1, ptr %p, align 4
;|     2 -> 3           store volatile i32 2, ptr %p, align 4
;|     3 -> 4           %second = load volatile i32, ptr %p, align 4
;|     4 -> 5           ret i32 %second
