; A continuation cannot see the slot, and would give another size than base has acted on.
define i64 @f(i64 %offset) {
  %slot = alloca [8 x i8]
  %address = getelementptr i8, ptr %slot, i64 %offset
  %size = call i64 @llvm.objectsize(ptr %address, i1 false, i1 false, i1 true)
  %next = add i64 %size, 1
  store volatile i8 0, ptr %address
  %again = sub i64 %next, 1
  ret i64 %again
}
;> up %again
;| from base:5 (%again = sub i64 %next, 1)
;| to   opt:4 (ret i64 %size)
;| keep %size
;|   resume(%size)
