; Storing back what was loaded changes nothing, so the versions never differ.
define i32 @f(ptr %p) {
entry:
  %x = load i32, ptr %p
  store i32 %x, ptr %p
  ret i32 %x
}
;> passes early-cse
;> strategy live
;> menu up
;| entry:
;|     0 -> 0           %x = load i32, ptr %p, align 4
;|     1 -> 1           store i32 %x, ptr %p, align 4
;|     2 -> 1           ret i32 %x
;> menu down
;| entry:
;|     0 -> 0           %x = load i32, ptr %p, align 4
;|     1 -> 2           ret i32 %x
