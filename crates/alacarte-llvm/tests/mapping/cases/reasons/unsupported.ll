; A collector would look for its roots in the frame that was left.
define i32 @f(i32 %a) gc "shadow-stack" {
entry:
  ret i32 %a
}
;> up entry
;| from base:0 (ret i32 %a)
;| unsupported: the function's frame is scanned by a garbage collector
;> down entry
;| from opt:0 (ret i32 %a)
;| unsupported: the function's frame is scanned by a garbage collector
