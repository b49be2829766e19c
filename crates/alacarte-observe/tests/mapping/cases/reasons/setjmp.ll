; Before the call the frame may change. Afterwards the buffer points into it.
declare i32 @setjmp(ptr) returns_twice
define i32 @f(ptr %buffer) {
entry:
  %again = call i32 @setjmp(ptr %buffer)
  ret i32 %again
}
;> menu up
;| entry:
;|     0 -> 0           %again = call i32 @setjmp(ptr %buffer)
;|     1 setjmp         ret i32 %again
;> up 1
;| from base:1 (ret i32 %again)
;| setjmp: a longjmp could return to the frame that was left, at: %again = call i32 @setjmp(ptr %buffer) in base
