; The call of an exit would be no statepoint, so a collector could not get past the first frame.
declare void @work()

define i32 @f(i32 %a) gc "statepoint-example" {
entry:
  %token = call token (i64, i32, ptr, i32, i32, ...) @llvm.experimental.gc.statepoint.p0(i64 0, i32 0, ptr elementtype(void ()) @work, i32 0, i32 0, i32 0, i32 0)
  br label %done
done:
  ret i32 %a
}
;> up done
;| from base:2 (ret i32 %a)
;| unsupported: the function has statepoints already, which must come after its exits
;> down done
;| from opt:2 (ret i32 %a)
;| unsupported: the function has statepoints already, which must come after its exits
