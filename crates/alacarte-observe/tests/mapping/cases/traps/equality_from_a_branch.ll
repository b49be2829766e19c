; Below the branch the condition is known to be true. Above it, it is not.
declare void @use(i1)
define void @f(i32 %a) {
entry:
  %c = icmp sgt i32 %a, 0
  call void @use(i1 false)
  br i1 %c, label %yes, label %no
yes:
  call void @use(i1 %c)
  ret void
no:
  ret void
}
;> passes early-cse
;> log
;| early-cse: replace(call void @use(i1 %c); %c, true)
;> down 1
;| from opt:1 (call void @use(i1 false))
;| to   base:1 (call void @use(i1 false))
;|   resume(%c)
;> down yes
;| from opt:3 (call void @use(i1 true))
;| to   base:3 (call void @use(i1 %c))
;| keep %a
;|   %comp.0 = icmp sgt i32 %a, 0
;|   resume(%c := %comp.0)
