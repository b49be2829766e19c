; Opt has made the store already and base may not have. The weaker strategies make no stores.
@flag = global i32 0
define void @f(i32 %n) {
entry:
  br label %loop
loop:
  %i = phi i32 [ 0, %entry ], [ %next, %loop ]
  %next = add i32 %i, 1
  store i32 7, ptr @flag
  %more = icmp slt i32 %next, %n
  br i1 %more, label %loop, label %exit
exit:
  ret void
}
;> log
;| loop-mssa(licm): hoist(store i32 7, ptr @flag, align 4)
;> strategy avail
;> menu up
;| entry:
;|     0 -> 0           br label %loop
;| loop:
;|     1                %i = phi i32 [ 0, %entry ], [ %next, %loop ]
;|     2 store          %next = add i32 %i, 1
;|     3 store          store i32 7, ptr @flag, align 4
;|     4 -> 4           %more = icmp slt i32 %next, %n
;|     5 -> 5           br i1 %more, label %loop, label %exit
;| exit:
;|     6 -> 6           ret void
;> up %next
;| from base:2 (%next = add i32 %i, 1)
;| store: only one version has made a store: store i32 7, ptr @flag, align 4 in base
;> strategy full
;> up %next
;| from base:2 (%next = add i32 %i, 1)
;| to   opt:3 (%next = add i32 %i, 1)
;|   store i32 7, ptr @flag, align 4
;|   resume(%n, %i)
;> down %next
;| from opt:3 (%next = add i32 %i, 1)
;| to   base:2 (%next = add i32 %i, 1)
;|   resume(%n, %i)
