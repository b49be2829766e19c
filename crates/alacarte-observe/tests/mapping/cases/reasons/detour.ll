; Two removed branches share a block, so it is not known which of them base came from.
declare void @work(i32)
define void @f(i1 %c, i1 %d) {
entry:
  br i1 %c, label %left, label %right
left:
  call void @work(i32 1)
  br i1 %d, label %shared, label %exit
right:
  call void @work(i32 2)
  br i1 %d, label %shared, label %exit
shared:
  br label %exit
exit:
  ret void
}
;> passes adce
;> menu up
;| entry:
;|     0 -> 0           br i1 %c, label %left, label %right
;| left:
;|     1 -> 1           call void @work(i32 1)
;|     2 -> 2           br i1 %d, label %shared, label %exit
;| right:
;|     3 -> 3           call void @work(i32 2)
;|     4 -> 4           br i1 %d, label %shared, label %exit
;| shared:
;|     5 detour         br label %exit
;| exit:
;|     6 -> 6           ret void
;> up shared
;| from base:5 (br label %exit)
;| detour: this code is on a removed detour that has no single place to land
