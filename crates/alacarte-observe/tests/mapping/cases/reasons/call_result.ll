; Opt has made the call before the loop, and base has not made it yet.
declare i32 @square(i32) memory(none) nounwind willreturn
declare i1 @again(i32)
define void @f(i32 %a) {
entry:
  br label %loop
loop:
  %x = call i32 @square(i32 %a)
  %more = call i1 @again(i32 %x)
  br i1 %more, label %loop, label %exit
exit:
  ret void
}
;> menu up
;| entry:
;|     0 -> 0           br label %loop
;| loop:
;|     1 call-result    %x = call i32 @square(i32 %a)
;|     2 -> 2           %more = call i1 @again(i32 %x)
;|     3 -> 3           br i1 %more, label %loop, label %exit
;| exit:
;|     4 -> 4           ret void
;> up %x
;| from base:1 (%x = call i32 @square(i32 %a))
;| call-result: the target needs the result of a call, and calls are never redone: %x = call i32 @square(i32 %a) in opt
