; A second `freeze` could choose another value, so the first is kept or the point is lost.
declare void @use(i32)
define i32 @f(i32 %a) {
entry:
  %frozen = freeze i32 %a
  call void @use(i32 %frozen)
  %same = freeze i32 %a
  ret i32 %same
}
;> passes early-cse
;> up %same
;| from base:2 (%same = freeze i32 %a)
;| to   opt:2 (ret i32 %frozen)
;| keep %frozen
;|   resume(%frozen)
;> strategy live-opt
;> up %same
;| from base:2 (%same = freeze i32 %a)
;| lost-value: the target needs a value that is not at hand and cannot be recomputed: %frozen = freeze i32 %a in opt
