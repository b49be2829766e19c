; No code can go before a pad, so a transition from there is made just after it.
declare void @work()
declare i32 @__gxx_personality_v0(...)
define void @f() personality ptr @__gxx_personality_v0 {
entry:
  invoke void @work() to label %exit unwind label %handler
handler:
  %pad = landingpad { ptr, i32 } cleanup
  resume { ptr, i32 } %pad
exit:
  ret void
}
;> menu up
;| entry:
;|     0 -> 0           invoke void @work() to label %exit unwind label %handler
;| handler:
;|     1 -> 2           %pad = landingpad { ptr, i32 } cleanup
;|     2 -> 2           resume { ptr, i32 } %pad
;| exit:
;|     3 -> 3           ret void
;> up %pad
;| from base:2 (resume { ptr, i32 } %pad)
;| to   opt:2 (resume { ptr, i32 } %pad)
;|   resume(%pad)
