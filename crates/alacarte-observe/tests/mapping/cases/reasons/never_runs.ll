; Opt has no place that matches the dead block.
define i32 @f(i32 %a) {
entry:
  br i1 false, label %dead, label %exit
dead:
  ret i32 0
exit:
  ret i32 %a
}
;> up dead
;| from base:1 (ret i32 0)
;| never-runs: the optimizer proved that this code never runs
