; Opt never computes the phi, and the address of a dead load may not be just anything.
define i32 @f(ptr %p, ptr %q, i1 %c) {
entry:
  br i1 %c, label %other, label %join
other:
  br label %join
join:
  %address = phi ptr [ %p, %entry ], [ %q, %other ]
  call void @work()
  %dead = load i32, ptr %address
  ret i32 0
}
declare void @work()
;> down join
;| from opt:1 (call void @work())
;| lost-value: the target needs a value that is not at hand and cannot be recomputed: %address = phi ptr [ %p, %entry ], [ %q, %other ] in base
