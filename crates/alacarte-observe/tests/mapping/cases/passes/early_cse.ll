; Opt still needs the first sum where base is done with it, and the second can stand in for it.
declare void @use(i32)
define i32 @f(i32 %a, i32 %b) {
entry:
  %first = add i32 %a, %b
  call void @use(i32 %first)
  %second = add i32 %a, %b
  call void @use(i32 0)
  ret i32 %second
}
;> passes early-cse
;> log
;| early-cse: replaceAll(%second, %first)
;| early-cse: delete(%second = add i32 %a, %b)
;> menu up
;| entry:
;|     0 -> 0           %first = add i32 %a, %b
;|     1 -> 1           call void @use(i32 %first)
;|     2 -> 2 +1        %second = add i32 %a, %b
;|     3 -> 2           call void @use(i32 0)
;|     4 -> 3           ret i32 %second
;> up %second
;| from base:2 (%second = add i32 %a, %b)
;| to   opt:2 (call void @use(i32 0))
;|   %comp.0 = add i32 %a, %b
;|   resume(%first := %comp.0)
;> up 3
;| from base:3 (call void @use(i32 0))
;| to   opt:2 (call void @use(i32 0))
;|   resume(%first := %second)
;> down 2
;| from opt:2 (call void @use(i32 0))
;| to   base:3 (call void @use(i32 0))
;|   resume(%second := %first)
