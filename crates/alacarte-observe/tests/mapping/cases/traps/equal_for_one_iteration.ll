; The load equals the value just stored, but the phi holds the load of the iteration before.
declare i1 @again(i32)
define i32 @f(ptr %p) {
entry:
  br label %loop
loop:
  %previous = phi i32 [ 0, %entry ], [ %loaded, %loop ]
  %next = add i32 %previous, 1
  store i32 %next, ptr %p
  %loaded = load i32, ptr %p
  %more = call i1 @again(i32 %previous)
  br i1 %more, label %loop, label %exit
exit:
  ret i32 %loaded
}
;> passes early-cse
;> up %loaded
;| from base:4 (%loaded = load i32, ptr %p, align 4)
;| to   opt:4 (%more = call i1 @again(i32 %previous))
;|   %comp.0 = add i32 %previous, 1
;|   resume(%p, %previous, %next := %comp.0)
;> up %more
;| from base:5 (%more = call i1 @again(i32 %previous))
;| to   opt:4 (%more = call i1 @again(i32 %previous))
;|   resume(%p, %previous, %next := %loaded)
;> down %more
;| from opt:4 (%more = call i1 @again(i32 %previous))
;| to   base:5 (%more = call i1 @again(i32 %previous))
;|   resume(%p, %previous, %loaded := %next)
;> down %next
;| from opt:2 (%next = add i32 %previous, 1)
;| to   base:2 (%next = add i32 %previous, 1)
;|   resume(%p, %previous)
