; Opt skips the first store. Base overwrites it too, so neither way needs a store.
define i32 @f(ptr %p, i32 %a) {
entry:
  store i32 1, ptr %p
  %sum = add i32 %a, 1
  store i32 %sum, ptr %p
  ret i32 %sum
}
;> passes early-cse
;> up %sum
;| from base:1 (%sum = add i32 %a, 1)
;| to   opt:0 (%sum = add i32 %a, 1)
;|   resume(%p, %a)
;> down %sum
;| from opt:0 (%sum = add i32 %a, 1)
;| to   base:1 (%sum = add i32 %a, 1)
;|   resume(%p, %a)
