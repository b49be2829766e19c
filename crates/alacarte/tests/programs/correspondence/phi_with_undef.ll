; %maybe folds to %x, but cannot stand in for it: at %join only opt still needs %x, for the sunk %y.
; with: ../support/subject_main.c
; OPT: join:
; OPT-NOT: phi
; OPT: even:
; OPT: %y = mul i64 %x
define i64 @subject(i32 %trips, i32 %a, i32 %b) {
entry:
  br label %loop
loop:
  %i = phi i32 [ 0, %entry ], [ %next, %latch ]
  %digest = phi i64 [ 1, %entry ], [ %mixed, %latch ]
  %x = call noundef i64 @scramble(i64 %digest, i32 %a)
  %y = mul i64 %x, 6
  %is.odd = trunc i32 %i to i1
  br i1 %is.odd, label %define, label %join
define:
  %ignored = call i64 @scramble(i64 0, i32 %b)
  br label %join
join:
  %maybe = phi i64 [ %x, %define ], [ undef, %loop ]
  %perhaps = phi i64 [ %x, %define ], [ poison, %loop ]
  %next = add i32 %i, 1
  br i1 %is.odd, label %odd, label %even
odd:
  %both = add i64 %maybe, %perhaps
  br label %latch
even:
  %from.y = add i64 %y, 1
  br label %latch
latch:
  %value = phi i64 [ %both, %odd ], [ %from.y, %even ]
  %mixed = add i64 %digest, %value
  %more = icmp ult i32 %next, %trips
  br i1 %more, label %loop, label %exit
exit:
  ret i64 %mixed
}

define internal noundef i64 @scramble(i64 %value, i32 %salt) {
  %wide = zext i32 %salt to i64
  %salted = xor i64 %value, %wide
  %spread = mul i64 %salted, 1099511628211
  ret i64 %spread
}
