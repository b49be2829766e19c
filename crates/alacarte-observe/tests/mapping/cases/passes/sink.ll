; Base has the product before the branch, and opt only after it.
define i32 @f(i32 %a, i32 %b, i1 %c) {
entry:
  %product = mul i32 %a, %b
  br i1 %c, label %yes, label %no
yes:
  ret i32 %product
no:
  ret i32 0
}
;> passes sink
;> log
;| sink: sink(%product = mul i32 %a, %b)
;> up 1
;| from base:1 (br i1 %c, label %yes, label %no)
;| to   opt:0 (br i1 %c, label %yes, label %no)
;| keep %a, %b
;|   resume(%a, %b, %c)
;> down entry
;| from opt:0 (br i1 %c, label %yes, label %no)
;| to   base:1 (br i1 %c, label %yes, label %no)
;|   %comp.0 = mul i32 %a, %b
;|   resume(%c, %product := %comp.0)
;> down 2
;| from opt:2 (ret i32 %product)
;| to   base:2 (ret i32 %product)
;|   resume(%product)
