; Opt jumps through one side of a diamond that base may take either way.
define i32 @f(i32 %a, i1 %c) {
entry:
  br i1 %c, label %left, label %right
left:
  %x = add i32 %a, 1
  br label %join
right:
  br label %join
join:
  %dead = phi i32 [ %x, %left ], [ 0, %right ]
  ret i32 %a
}
;> passes adce
;> log
;| adce: add(br label %left)
;| adce: delete(br i1 %c, label %left, label %right)
;| adce: delete(%dead = phi i32 [ %x, %left ], [ 0, %right ])
;| adce: delete(%x = add i32 %a, 1)
;> menu up
;| entry:
;|     0 -> 0           br i1 %c, label %left, label %right
;| left:
;|     1 -> 0           %x = add i32 %a, 1
;|     2 -> 0           br label %join
;| right:
;|     3 -> 0           br label %join
;| join:
;|     4                %dead = phi i32 [ %x, %left ], [ 0, %right ]
;|     5 -> 3           ret i32 %a
;> menu down
;| entry:
;|     0 -> 0           br label %left
;| left:
;|     1 -> 5           br label %join
;| right:
;|     2                br label %join
;| join:
;|     3 -> 5           ret i32 %a
;> up left
;| from base:1 (%x = add i32 %a, 1)
;| to   opt:0 (br label %left)
;|   resume(%a)
;> down entry
;| from opt:0 (br label %left)
;| to   base:0 (br i1 %c, label %left, label %right)
;| keep %c
;|   resume(%a, %c)
