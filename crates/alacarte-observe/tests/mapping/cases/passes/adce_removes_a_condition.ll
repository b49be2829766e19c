; Opt has lost the phi on which base branches. Base lands past that branch.
declare void @work()
define i32 @f(i32 %a, i1 %c) {
entry:
  br i1 %c, label %busy, label %cleanup
busy:
  call void @work()
  br label %cleanup
cleanup:
  %early = phi i1 [ true, %entry ], [ false, %busy ]
  br i1 %early, label %exit, label %late
late:
  br label %exit
exit:
  ret i32 %a
}
;> passes adce
;> menu down
;| entry:
;|     0 -> 0           br i1 %c, label %busy, label %cleanup
;| busy:
;|     1 -> 1           call void @work()
;|     2 -> 2           br label %cleanup
;| cleanup:
;|     3 -> 6           br label %exit
;| late:
;|     4                br label %exit
;| exit:
;|     5 -> 6           ret i32 %a
;> down cleanup
;| from opt:3 (br label %exit)
;| to   base:6 (ret i32 %a)
;|   resume(%a)
