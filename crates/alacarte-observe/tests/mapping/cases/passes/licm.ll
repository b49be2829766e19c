; The product is hoisted, and the square is sunk out of the loop.
define i32 @f(i32 %a, i32 %b, i32 %n) {
entry:
  br label %loop
loop:
  %i = phi i32 [ 0, %entry ], [ %next, %loop ]
  %step = mul i32 %a, %b
  %square = mul i32 %i, %i
  %next = xor i32 %i, %step
  %more = icmp slt i32 %next, %n
  br i1 %more, label %loop, label %exit
exit:
  ret i32 %square
}
;> passes licm
;> log
;| lcssa: add(n14)
;| lcssa: replace(ret i32 %square; %square, n14)
;| loop-mssa(licm): add(%i.lcssa1 = phi i32 [ %i, %loop ])
;| loop-mssa(licm): add(%i.lcssa = phi i32 [ %i, %loop ])
;| loop-mssa(licm): add(%square.le = mul i32 %i.lcssa, %i.lcssa1)
;| loop-mssa(licm): hoist(%step = mul i32 %a, %b)
;| loop-mssa(licm): replaceAll(n14, %square.le)
;| loop-mssa(licm): delete(n14)
;| loop-mssa(licm): delete(%square = mul i32 %i, %i)
;> menu up
;| entry:
;|     0 -> 1 +1        br label %loop
;| loop:
;|     1                %i = phi i32 [ 0, %entry ], [ %next, %loop ]
;|     2 -> 3 +1        %step = mul i32 %a, %b
;|     3 -> 3           %square = mul i32 %i, %i
;|     4 -> 3           %next = xor i32 %i, %step
;|     5 -> 4 +1        %more = icmp slt i32 %next, %n
;|     6 -> 5 +1        br i1 %more, label %loop, label %exit
;| exit:
;|     7 -> 9           ret i32 %square
;> menu down
;| entry:
;|     0 -> 0           %step = mul i32 %a, %b
;|     1 -> 0           br label %loop
;| loop:
;|     2                %i = phi i32 [ 0, %entry ], [ %next, %loop ]
;|     3 -> 4 +1        %next = xor i32 %i, %step
;|     4 -> 5 +1        %more = icmp slt i32 %next, %n
;|     5 -> 6 +1        br i1 %more, label %loop, label %exit
;| exit:
;|     6                %i.lcssa1 = phi i32 [ %i, %loop ]
;|     7                %i.lcssa = phi i32 [ %i, %loop ]
;|     8 -> 7 +1        %square.le = mul i32 %i.lcssa, %i.lcssa1
;|     9 -> 7           ret i32 %square.le
;> up %step
;| from base:2 (%step = mul i32 %a, %b)
;| to   opt:3 (%next = xor i32 %i, %step)
;|   %comp.0 = mul i32 %a, %b
;|   resume(%n, %step := %comp.0, %i)
;> down %more
;| from opt:4 (%more = icmp slt i32 %next, %n)
;| to   base:5 (%more = icmp slt i32 %next, %n)
;| keep %a, %b
;|   %comp.0 = mul i32 %i, %i
;|   resume(%a, %b, %n, %square := %comp.0, %next)
