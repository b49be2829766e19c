; The loop gets a preheader and one back edge. Their points land at the header of base, whose phi
; takes the value that is on its way there.
define i32 @f(i1 %c, i32 %n) {
entry:
  br i1 %c, label %loop, label %other
other:
  br label %loop
loop:
  %i = phi i32 [ 0, %entry ], [ 5, %other ], [ %one, %odd ], [ %two, %even ]
  %low = trunc i32 %i to i1
  br i1 %low, label %odd, label %even
odd:
  %one = add i32 %i, 1
  br label %loop
even:
  %two = add i32 %i, 3
  %more = icmp slt i32 %two, %n
  br i1 %more, label %loop, label %exit
exit:
  ret i32 %two
}
;> passes loop-simplify
;> log
;| loop-simplify: add(%i.ph = phi i32 [ 5, %other ], [ 0, %entry ])
;| loop-simplify: add(br label %loop)
;| loop-simplify: add(%i.be = phi i32 [ %one, %odd ], [ %two, %even ])
;| loop-simplify: add(br label %loop)
;> menu down
;| entry:
;|     0 -> 0           br i1 %c, label %loop.preheader, label %other
;| other:
;|     1 -> 1           br label %loop.preheader
;| loop.preheader:
;|     2                %i.ph = phi i32 [ 5, %other ], [ 0, %entry ]
;|     3 -> 3           br label %loop
;| loop:
;|     4                %i = phi i32 [ %i.ph, %loop.preheader ], [ %i.be, %loop.backedge ]
;|     5 -> 3           %low = trunc i32 %i to i1
;|     6 -> 4           br i1 %low, label %odd, label %even
;| odd:
;|     7 -> 5           %one = add i32 %i, 1
;|     8 -> 6           br label %loop.backedge
;| loop.backedge:
;|     9                %i.be = phi i32 [ %one, %odd ], [ %two, %even ]
;|    10 -> 3           br label %loop
;| even:
;|    11 -> 7           %two = add i32 %i, 3
;|    12 -> 8           %more = icmp slt i32 %two, %n
;|    13 -> 9           br i1 %more, label %loop.backedge, label %exit
;| exit:
;|    14 -> 10          ret i32 %two
;> down loop.preheader
;| from opt:3 (br label %loop)
;| to   base:3 (%low = trunc i32 %i to i1)
;|   resume(%n, %i := %i.ph)
;> down loop.backedge
;| from opt:10 (br label %loop)
;| to   base:3 (%low = trunc i32 %i to i1)
;|   resume(%n, %i := %i.be)
