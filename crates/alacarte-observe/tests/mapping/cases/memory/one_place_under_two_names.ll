; LICM knows that both addresses are the same, and the planner does not. So it must take the load
; for a reader of the store, and may not skip that store as dead.
define void @f(ptr noalias %p, i32 %n) {
entry:
  %as.byte = getelementptr i8, ptr %p, i64 4
  %as.word = getelementptr i32, ptr %p, i64 1
  br label %loop
loop:
  %i = phi i32 [ 0, %entry ], [ %next, %loop ]
  %next = add i32 %i, 1
  %old = load i32, ptr %as.byte
  %new = xor i32 %old, %i
  store i32 %new, ptr %as.word
  %more = icmp slt i32 %next, %n
  br i1 %more, label %loop, label %exit
exit:
  ret void
}
;> passes licm
;> menu down
;| entry:
;|     0 -> 0           %as.byte = getelementptr i8, ptr %p, i64 4
;|     1 -> 1           %as.word = getelementptr i32, ptr %p, i64 1
;|     2 -> 2 +1        %as.byte.promoted = load i32, ptr %as.byte, align 4
;|     3 -> 2 +1        br label %loop
;| loop:
;|     4                %old1 = phi i32 [ %as.byte.promoted, %entry ], [ %new, %loop ]
;|     5                %i = phi i32 [ 0, %entry ], [ %next, %loop ]
;|     6 store          %next = add i32 %i, 1
;|     7 -> 6 +1        %new = xor i32 %old1, %i
;|     8 -> 8 +3        %more = icmp slt i32 %next, %n
;|     9 -> 9 +3        br i1 %more, label %loop, label %exit
;| exit:
;|    10                %new.lcssa = phi i32 [ %new, %loop ]
;|    11 -> 10 +2       store i32 %new.lcssa, ptr %as.byte, align 4
;|    12 store          ret void
;> down %next
;| from opt:6 (%next = add i32 %i, 1)
;| store: only one version has made a store: store i32 %new, ptr %as.word, align 4 in base
