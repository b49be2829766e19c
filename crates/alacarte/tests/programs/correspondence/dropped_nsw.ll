; EarlyCSE merges each pair and drops the flag. The flagged one overflows, so it cannot be redone for the other.
; with: ../support/subject_main.c
; OPT: %strict.sum = add i32 %a, 1
; OPT: %strict.half = lshr i32 %a, 1
; OPT: %strict.union = or i32 %a, 1
; OPT: loop:
define i64 @subject(i32 %trips, i32 %a, i32 %b) {
entry:
  %strict.sum = add nsw i32 %a, 1
  %strict.half = lshr exact i32 %a, 1
  %strict.union = or disjoint i32 %a, 1
  %is.harmless = icmp eq i32 %a, 12346
  %strict.two = xor i32 %strict.sum, %strict.half
  %strict.all = add i32 %strict.two, %strict.union
  %start = select i1 %is.harmless, i32 %strict.all, i32 0
  %wide.start = zext i32 %start to i64
  br label %loop
loop:
  %i = phi i32 [ 0, %entry ], [ %next, %loop ]
  %digest = phi i64 [ %wide.start, %entry ], [ %mixed, %loop ]
  %next = add i32 %i, 1
  %spread = mul i64 %digest, 1099511628211
  %sum = add i32 %a, 1
  %half = lshr i32 %a, 1
  %union = or i32 %a, 1
  ; Each of these is folded wrongly by an optimizer that believes the flags.
  %grew = icmp sgt i32 %sum, %a
  %doubled = shl i32 %half, 1
  %difference = sub i32 %union, %a
  %first = select i1 %grew, i32 100, i32 200
  %second = add i32 %first, %doubled
  %third = mul i32 %difference, 1000
  %all = add i32 %second, %third
  %wide = zext i32 %all to i64
  %mixed = xor i64 %spread, %wide
  %more = icmp ult i32 %next, %trips
  br i1 %more, label %loop, label %exit
exit:
  ret i64 %mixed
}
