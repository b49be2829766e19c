; The new phi is another name for the sum.
define i32 @f(i32 %n) {
entry:
  br label %loop
loop:
  %i = phi i32 [ 0, %entry ], [ %next, %loop ]
  %next = add i32 %i, 3
  %more = icmp slt i32 %next, %n
  br i1 %more, label %loop, label %exit
exit:
  ret i32 %next
}
;> passes lcssa
;> log
;| lcssa: add(%next.lcssa = phi i32 [ %next, %loop ])
;| lcssa: replace(ret i32 %next; %next, %next.lcssa)
;> up exit
;| from base:5 (ret i32 %next)
;| to   opt:6 (ret i32 %next.lcssa)
;|   resume(%next.lcssa := %next)
;> down exit
;| from opt:6 (ret i32 %next.lcssa)
;| to   base:5 (ret i32 %next)
;|   resume(%next := %next.lcssa)
