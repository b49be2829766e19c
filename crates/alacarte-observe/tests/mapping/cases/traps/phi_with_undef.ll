; The phi is folded to %x. Going down %x may stand in for it. Going up it may not stand in for %x,
; although it is live and %x is not.
declare noundef i32 @get()
declare void @use(i32)
define void @f(i1 %c) {
entry:
  %x = call i32 @get()
  br i1 %c, label %other, label %join
other:
  br label %join
join:
  %maybe = phi i32 [ %x, %entry ], [ undef, %other ]
  call void @use(i32 %maybe)
  ret void
}
;> passes instsimplify
;> down join
;| from opt:3 (call void @use(i32 %x))
;| to   base:4 (call void @use(i32 %maybe))
;|   resume(%maybe := %x)
;> up join
;| from base:4 (call void @use(i32 %maybe))
;| to   opt:3 (call void @use(i32 %x))
;| keep %x
;|   resume(%x)
;> strategy live-opt
;> up join
;| from base:4 (call void @use(i32 %maybe))
;| call-result: the target needs the result of a call, and calls are never redone: %x = call i32 @get() in opt
