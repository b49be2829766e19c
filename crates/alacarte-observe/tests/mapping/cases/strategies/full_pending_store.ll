; Opt keeps the total in a register. Going up fetches it, and going down stores it.
@total = global i32 0
define void @f(i32 %n) {
entry:
  br label %loop
loop:
  %i = phi i32 [ 0, %entry ], [ %next, %loop ]
  %next = add i32 %i, 1
  %old = load i32, ptr @total
  %new = xor i32 %old, %i
  store i32 %new, ptr @total
  %more = icmp slt i32 %next, %n
  br i1 %more, label %loop, label %exit
exit:
  ret void
}
;> log
;| loop-mssa(licm): add(%total.promoted = load i32, ptr @total, align 4)
;| loop-mssa(licm): add(%new1 = phi i32 [ %total.promoted, %entry ], [ %new, %loop ])
;| loop-mssa(licm): add(%new.lcssa = phi i32 [ %new, %loop ])
;| loop-mssa(licm): add(store i32 %new.lcssa, ptr @total, align 4)
;| loop-mssa(licm): replaceAll(%old, %new1)
;| loop-mssa(licm): delete(store i32 %new, ptr @total, align 4)
;| loop-mssa(licm): delete(%old = load i32, ptr @total, align 4)
;> menu down
;| entry:
;|     0 -> 0           %total.promoted = load i32, ptr @total, align 4
;|     1 -> 0           br label %loop
;| loop:
;|     2                %new1 = phi i32 [ %total.promoted, %entry ], [ %new, %loop ]
;|     3                %i = phi i32 [ 0, %entry ], [ %next, %loop ]
;|     4 -> 2 +1        %next = add i32 %i, 1
;|     5 -> 4 +1        %new = xor i32 %new1, %i
;|     6 -> 6 +1        %more = icmp slt i32 %next, %n
;|     7 -> 7 +1        br i1 %more, label %loop, label %exit
;| exit:
;|     8                %new.lcssa = phi i32 [ %new, %loop ]
;|     9 -> 8 +1        store i32 %new.lcssa, ptr @total, align 4
;|    10 -> 8           ret void
;> up %next
;| from base:2 (%next = add i32 %i, 1)
;| to   opt:4 (%next = add i32 %i, 1)
;|   %comp.0 = load i32, ptr @total
;|   resume(%n, %new1 := %comp.0, %i)
;> down %next
;| from opt:4 (%next = add i32 %i, 1)
;| to   base:2 (%next = add i32 %i, 1)
;|   store i32 %new1, ptr @total, align 4
;|   resume(%n, %i)
;> down %more
;| from opt:6 (%more = icmp slt i32 %next, %n)
;| to   base:6 (%more = icmp slt i32 %next, %n)
;|   store i32 %new, ptr @total, align 4
;|   resume(%n, %next)
;> down exit
;| from opt:9 (store i32 %new.lcssa, ptr @total, align 4)
;| to   base:8 (ret void)
;|   store i32 %new.lcssa, ptr @total, align 4
;|   resume()
;> strategy avail
;> up %next
;| from base:2 (%next = add i32 %i, 1)
;| lost-value: the target needs a value that is not at hand and cannot be recomputed: %new1 = phi i32 [ %total.promoted, %entry ], [ %new, %loop ] in opt
;> down %next
;| from opt:4 (%next = add i32 %i, 1)
;| store: only one version has made a store: store i32 %new, ptr @total, align 4 in base
