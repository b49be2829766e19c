; One header with two back edges becomes two nested loops, so one φ of base is two of opt.
; with: ../support/subject_main.c
; OPT: loop.outer:
define i64 @subject(i32 %trips, i32 %a, i32 %b) {
entry:
  %salt = zext i32 %a to i64
  br label %loop
loop:
  %key = phi i64 [ %salt, %entry ], [ %key, %same ], [ %new.key, %rekey ]
  %i = phi i32 [ 0, %entry ], [ %next, %same ], [ %next, %rekey ]
  %digest = phi i64 [ 1, %entry ], [ %mixed, %same ], [ %mixed, %rekey ]
  %stretched = mul i64 %key, 31
  %spread = mul i64 %digest, 1099511628211
  %mixed = xor i64 %spread, %stretched
  %next = add i32 %i, 1
  %done = icmp eq i32 %next, %trips
  br i1 %done, label %exit, label %same
same:
  %low = and i32 %next, 3
  %keep = icmp ne i32 %low, 0
  br i1 %keep, label %loop, label %rekey
rekey:
  %new.key = lshr i64 %mixed, 9
  br label %loop
exit:
  ret i64 %mixed
}
