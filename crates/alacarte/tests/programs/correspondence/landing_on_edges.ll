; Loop canonicalization adds a preheader, a single back edge and an exit block, none of which base has.
; with: ../support/subject_main.c
; OPT-DAG: loop.preheader:
; OPT-DAG: loop.backedge:
; OPT-DAG: exit.loopexit:
define i64 @subject(i32 %trips, i32 %a, i32 %b) {
entry:
  %wide = zext i32 %a to i64
  switch i32 %b, label %loop [ i32 0, label %exit
                               i32 1, label %other
                               i32 3, label %loop ]
other:
  %negated = xor i64 %wide, -1
  br label %loop
loop:
  %i = phi i32 [ 0, %entry ], [ 0, %entry ], [ 1, %other ], [ %next, %body ], [ %next, %body ], [ %skip, %slow ]
  %digest = phi i64 [ %wide, %entry ], [ %wide, %entry ], [ %negated, %other ], [ %spread, %body ], [ %spread, %body ], [ %salted, %slow ]
  %done = icmp uge i32 %i, %trips
  br i1 %done, label %exit, label %body
body:
  %spread = mul i64 %digest, 1099511628211
  %next = add i32 %i, 1
  %low = and i32 %i, 7
  switch i32 %low, label %slow [ i32 0, label %loop
                                 i32 3, label %loop ]
slow:
  %salted = add i64 %spread, %wide
  %skip = add i32 %i, 2
  %early = icmp eq i32 %i, %a
  br i1 %early, label %exit, label %loop
exit:
  %result = phi i64 [ 77, %entry ], [ %digest, %loop ], [ %salted, %slow ]
  ret i64 %result
}
