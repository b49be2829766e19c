# Linked into the reference's twin, so that memory which the program has not written differs from the reference's.

        .text
# `-pg -mfentry` calls this before each prologue. It fills the frame to come, temporaries included.
        .globl  __fentry__
__fentry__:
        decq    fills_left(%rip)
        js      1f
        push    %rax
        push    %rcx
        push    %rdi
        sub     $4096, %rsp
        mov     %rsp, %rdi
        mov     $0x55, %al
        mov     $4096, %ecx
        rep stosb
        add     $4096, %rsp
        pop     %rdi
        pop     %rcx
        pop     %rax
        # The first slots of that frame are the ones that were pushed.
        movl    $0x55555555, -4(%rsp)
        movl    $0x55555555, -8(%rsp)
        movl    $0x55555555, -12(%rsp)
        movl    $0x55555555, -16(%rsp)
        movl    $0x55555555, -20(%rsp)
        movl    $0x55555555, -24(%rsp)
1:      ret

# Changes the low bits of the heap's addresses.
shift_heap:
        mov     $0x1560, %edi
        jmp     malloc@PLT

        .data
        .balign 8
# A long run has made nearly all of its first arrivals by then, and would spend its time on filling.
fills_left:
        .quad   10000000

        .section .init_array, "aw"
        .balign 8
        .quad   shift_heap

        .section .note.GNU-stack, "", @progbits
