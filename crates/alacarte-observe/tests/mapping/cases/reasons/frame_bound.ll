; A continuation has another return address. Past the block that reads it, the frame may change.
define ptr @f(i1 %c) {
entry:
  %caller = call ptr @llvm.returnaddress(i32 0)
  br label %exit
exit:
  ret ptr %caller
}
;> passes adce
;> menu up
;| entry:
;|     0 frame-bound    %caller = call ptr @llvm.returnaddress(i32 0)
;|     1 frame-bound    br label %exit
;| exit:
;|     2 -> 2           ret ptr %caller
;> up entry
;| from base:0 (%caller = call ptr @llvm.returnaddress(i32 0))
;| frame-bound: the target may reach an instruction that needs the first frame: %caller = call ptr @llvm.returnaddress(i32 0) in opt
