; The second compare is true only because of the `assume`. The first is not a constant.
declare void @use(i1)
define void @f(i32 %a) {
entry:
  %c = icmp sgt i32 %a, 0
  call void @use(i1 %c)
  call void @llvm.assume(i1 %c)
  %again = icmp sgt i32 %a, 0
  call void @use(i1 %again)
  ret void
}
;> passes early-cse
;> log
;| early-cse: replaceAll(%again, true)
;| early-cse: delete(%again = icmp sgt i32 %a, 0)
;> down 1
;| from opt:1 (call void @use(i1 %c))
;| to   base:1 (call void @use(i1 %c))
;| keep %a
;|   resume(%a, %c)
;> down 3
;| from opt:3 (call void @use(i1 true))
;| to   base:4 (call void @use(i1 %again))
;|   resume(%again := true)
