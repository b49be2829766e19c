; Only `full` may run the sunk load early.
define i32 @f(ptr %p, i1 %c) {
entry:
  %x = load i32, ptr %p
  call void @log()
  br i1 %c, label %yes, label %no
yes:
  ret i32 %x
no:
  ret i32 0
}
declare void @log() memory(inaccessiblemem: write) nounwind willreturn
;> passes sink
;> strategy avail
;> down 1
;| from opt:1 (br i1 %c, label %yes, label %no)
;| load: the target needs a load that this strategy may not redo: %x = load i32, ptr %p, align 4 in base
;> strategy full
;> down 1
;| from opt:1 (br i1 %c, label %yes, label %no)
;| to   base:2 (br i1 %c, label %yes, label %no)
;|   %comp.0 = load i32, ptr %p, align 4
;|   resume(%c, %x := %comp.0)
