; A selector is translated as it crosses, which needs it to be in no place but its own values.
@kind = external constant ptr
@kept = global i32 0
declare void @work()
declare i32 @__gxx_personality_v0(...)
define i32 @f() personality ptr @__gxx_personality_v0 {
entry:
  invoke void @work() to label %exit unwind label %handler
handler:
  %pad = landingpad { ptr, i32 } catch ptr @kind
  %selector = extractvalue { ptr, i32 } %pad, 1
  store i32 %selector, ptr @kept
  br label %exit
exit:
  %wanted = call i32 @llvm.eh.typeid.for(ptr @kind)
  ret i32 %wanted
}
;> up %wanted
;| from base:5 (%wanted = call i32 @llvm.eh.typeid.for.p0(ptr @kind))
;| unsupported: the function keeps an exception's selector in memory
