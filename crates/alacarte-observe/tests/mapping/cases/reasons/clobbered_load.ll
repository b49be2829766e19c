; Base will divide by a value that opt never loaded, and memory no longer has it.
define void @f(ptr %p) {
entry:
  %x = load i32, ptr %p
  store i32 0, ptr %p
  call void @work()
  %dead = udiv i32 1, %x
  ret void
}
declare void @work()
;> down 0
;| from opt:0 (store i32 0, ptr %p, align 4)
;| to   base:1 (store i32 0, ptr %p, align 4)
;|   %comp.0 = load i32, ptr %p, align 4
;|   resume(%p, %x := %comp.0)
;> down 1
;| from opt:1 (call void @work())
;| clobbered-load: the target needs a load whose memory may have changed: %x = load i32, ptr %p, align 4 in base
