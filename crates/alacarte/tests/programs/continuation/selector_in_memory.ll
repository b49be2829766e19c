; A selector that goes through memory cannot be followed, so its function must not move.
; with: ../support/subject_main.c
; flags: -lstdc++
@_ZTIi = external constant ptr
@kept = global i32 0

declare ptr @__cxa_allocate_exception(i64)
declare void @__cxa_throw(ptr, ptr, ptr)
declare ptr @__cxa_begin_catch(ptr)
declare void @__cxa_end_catch()
declare i32 @__gxx_personality_v0(...)

define i64 @subject(i32 %trips, i32 %a, i32 %b) uwtable personality ptr @__gxx_personality_v0 {
entry:
  %thrown = call ptr @__cxa_allocate_exception(i64 4)
  invoke void @__cxa_throw(ptr %thrown, ptr @_ZTIi, ptr null) to label %never unwind label %caught
never:
  unreachable
caught:
  %pad = landingpad { ptr, i32 } catch ptr @_ZTIi catch ptr null
  %exception = extractvalue { ptr, i32 } %pad, 0
  %selector = extractvalue { ptr, i32 } %pad, 1
  store volatile i32 %selector, ptr @kept
  call ptr @__cxa_begin_catch(ptr %exception)
  call void @__cxa_end_catch()
  br label %loop
loop:
  %i = phi i32 [ 0, %caught ], [ %next, %loop ]
  %next = add i32 %i, 1
  %more = icmp ult i32 %next, %trips
  br i1 %more, label %loop, label %done
done:
  %again = load volatile i32, ptr @kept
  %wanted = call i32 @llvm.eh.typeid.for(ptr @_ZTIi)
  %matches = icmp eq i32 %again, %wanted
  %result = zext i1 %matches to i64
  ret i64 %result
}
