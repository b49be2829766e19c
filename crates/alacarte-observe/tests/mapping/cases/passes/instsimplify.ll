; Going down, the folded values come from a constant and from an argument.
define i32 @f(i32 %a) {
entry:
  %six = mul i32 2, 3
  %same = or i32 %a, 0
  %sum = add i32 %same, %six
  ret i32 %sum
}
;> passes instsimplify
;> log
;| instsimplify: replaceAll(%six, 6)
;| instsimplify: replaceAll(%same, %a)
;| instsimplify: delete(%same = or i32 %a, 0)
;| instsimplify: delete(%six = mul i32 2, 3)
;> up %same
;| from base:1 (%same = or i32 %a, 0)
;| to   opt:0 (%sum = add i32 %a, 6)
;|   resume(%a)
;> down %sum
;| from opt:0 (%sum = add i32 %a, 6)
;| to   base:2 (%sum = add i32 %same, %six)
;|   resume(%six := 6, %same := %a)
