; Opt has a block on the loop's exit edge. Its point lands after the edge, with the phi resolved.
define i32 @f(i32 %n, i1 %skip) {
entry:
  br i1 %skip, label %exit, label %loop
loop:
  %i = phi i32 [ 0, %entry ], [ %next, %loop ]
  %next = add i32 %i, 3
  %more = icmp slt i32 %next, %n
  br i1 %more, label %loop, label %exit
exit:
  %result = phi i32 [ -1, %entry ], [ %next, %loop ]
  ret i32 %result
}
;> menu down
;| entry:
;|     0 -> 0           br i1 %skip, label %exit, label %loop.preheader
;| loop.preheader:
;|     1 -> 2           br label %loop
;| loop:
;|     2                %i = phi i32 [ %next, %loop ], [ 0, %loop.preheader ]
;|     3 -> 2           %next = add i32 %i, 3
;|     4 -> 3           %more = icmp slt i32 %next, %n
;|     5 -> 4           br i1 %more, label %loop, label %exit.loopexit
;| exit.loopexit:
;|     6                %next.lcssa = phi i32 [ %next, %loop ]
;|     7 -> 6           br label %exit
;| exit:
;|     8                %result = phi i32 [ -1, %entry ], [ %next.lcssa, %exit.loopexit ]
;|     9 -> 6           ret i32 %result
;> down loop.preheader
;| from opt:1 (br label %loop)
;| to   base:2 (%next = add i32 %i, 3)
;|   resume(%n, %i := 0)
;> down exit.loopexit
;| from opt:7 (br label %exit)
;| to   base:6 (ret i32 %result)
;|   resume(%result := %next.lcssa)
