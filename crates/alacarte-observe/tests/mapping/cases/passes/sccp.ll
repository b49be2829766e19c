; The counter never changes, so one block never runs.
declare i1 @again()
define i32 @f() {
entry:
  br label %loop
loop:
  %k = phi i32 [ 1, %entry ], [ %next, %latch ]
  %changed = icmp ne i32 %k, 1
  br i1 %changed, label %never, label %latch
never:
  br label %latch
latch:
  %next = phi i32 [ 2, %never ], [ %k, %loop ]
  %more = call i1 @again()
  br i1 %more, label %loop, label %exit
exit:
  ret i32 %next
}
;> passes sccp
;> log
;| sccp: add(br label %latch)
;| sccp: replaceAll(%k, 1)
;| sccp: replaceAll(%changed, false)
;| sccp: replaceAll(%next, 1)
;| sccp: delete(%k = phi i32 [ 1, %entry ], [ %next, %latch ])
;| sccp: delete(%changed = icmp ne i32 %k, 1)
;| sccp: delete(%next = phi i32 [ 2, %never ], [ %k, %loop ])
;| sccp: delete(br label %latch)
;| sccp: delete(br i1 %changed, label %never, label %latch)
;> menu up
;| entry:
;|     0 -> 0           br label %loop
;| loop:
;|     1                %k = phi i32 [ 1, %entry ], [ %next, %latch ]
;|     2 -> 1           %changed = icmp ne i32 %k, 1
;|     3 -> 1           br i1 %changed, label %never, label %latch
;| never:
;|     4 never-runs     br label %latch
;| latch:
;|     5                %next = phi i32 [ 2, %never ], [ %k, %loop ]
;|     6 -> 2           %more = call i1 @again()
;|     7 -> 3           br i1 %more, label %loop, label %exit
;| exit:
;|     8 -> 4           ret i32 %next
;> up never
;| from base:4 (br label %latch)
;| never-runs: the optimizer proved that this code never runs
;> down loop
;| from opt:1 (br label %latch)
;| to   base:3 (br i1 %changed, label %never, label %latch)
;|   resume(%k := 1, %changed := false)
;> down %more
;| from opt:2 (%more = call i1 @again())
;| to   base:6 (%more = call i1 @again())
;|   resume(%next := 1)
