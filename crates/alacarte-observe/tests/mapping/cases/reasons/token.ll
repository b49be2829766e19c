; A token cannot be stored, so it cannot cross.
define void @f() convergent {
entry:
  %token = call token @llvm.experimental.convergence.entry()
  call void @work() [ "convergencectrl"(token %token) ]
  ret void
}
declare void @work() convergent
;> menu up
;| entry:
;|     0 -> 0           %token = call token @llvm.experimental.convergence.entry()
;|     1 token          call void @work() [ "convergencectrl"(token %token) ]
;|     2 -> 2           ret void
;> up 1
;| from base:1 (call void @work() [ "convergencectrl"(token %token) ])
;| token: the target needs a token or a bundle of managed pointers, which cannot cross frames: %token = call token @llvm.experimental.convergence.entry() in opt
