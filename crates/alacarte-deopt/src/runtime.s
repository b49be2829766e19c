# Replaces the frame that calls it by frames of base. Each executable and library has one copy.
# tables.rs describes the table, whose address is in the `lea` after the call.

	.section .bss.__alacarte_leave,"awG",@nobits,__alacarte_leave,comdat
	.p2align 3
# A debugger lists here the frames for whose sake it has added 2 to a flag: for each, the address of
# its return address and that of the flag. A zero ends the list.
.Lalacarte.pending:
	.zero 16 * 128

	.section .text.unlikely.__alacarte_leave,"axG",@progbits,__alacarte_leave,comdat
	.long .Lalacarte.pending - .
	.weak __alacarte_leave
	.hidden __alacarte_leave
	.type __alacarte_leave,@function
__alacarte_leave:
	.cfi_startproc
	push %rbp
	.cfi_def_cfa_offset 16
	.cfi_offset %rbp, -16
	mov %rsp, %rbp
	.cfi_def_cfa_register %rbp
	.set .Lalacarte.bases, -(20 * 8 + 16 * 16)
	lea .Lalacarte.bases(%rbp), %rsp
	mov %rax, (%rsp)
	mov %rdx, 8(%rsp)
	mov %rcx, 16(%rsp)
	mov %rbx, 24(%rsp)
	mov %rsi, 32(%rsp)
	mov %rdi, 40(%rsp)
	mov (%rbp), %rax
	mov %rax, 48(%rsp)
	lea 16(%rbp), %rax
	mov %rax, 56(%rsp)
	.irp n, 8, 9, 10, 11, 12, 13, 14, 15
	mov %r\n, 8 * \n(%rsp)
	.endr
	movq $0, 8 * 17(%rsp)
	mov %rsp, 8 * 18(%rsp)
	.irp n, 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15
	movups %xmm\n, 160 + 16 * \n(%rsp)
	.endr

	# %rsi reads the table, and %r10 is the buffer.
	mov 8(%rbp), %rsi
	movslq 3(%rsi), %rax
	lea 7 + 4(%rsi,%rax), %rsi
	call .Lalacarte.number
	neg %rax
	mov %rax, %r8
	call .Lalacarte.number
	mov %rsp, %r10
	sub %rax, %r10
	and %r8, %r10
	lea -64(%r10), %rsp
	mov %r10, .Lalacarte.bases + 8 * 16(%rbp)
	mov %rax, %rcx
	mov %r10, %rdi
	xor %eax, %eax
	rep stosb
	mov (%rbp), %rax
	mov %rax, -8(%r10)
	mov %r15, -16(%r10)
	mov %r14, -24(%r10)
	mov %r13, -32(%r10)
	mov %r12, -40(%r10)
	mov %rbx, -48(%r10)

	# %r8 is the first byte of a step, and %r9 its value.
.Lalacarte.step:
	movzbl (%rsi), %r8d
	inc %rsi
	cmp $255, %r8d
	je .Lalacarte.filled
	mov %r8d, %r9d
	and $31, %r9d
	cmp $19, %r9d
	jne 1f
	movslq (%rsi), %r9
	add %rsi, %r9
	add $4, %rsi
	jmp 2f
1:	call .Lalacarte.number
	mov .Lalacarte.bases(%rbp,%r9,8), %r9
	add %rax, %r9
	test $32, %r8b
	jz 2f
	mov (%r9), %r9
2:	call .Lalacarte.number
	shr $6, %r8d
	mov %r8d, %ecx
	mov $1, %edx
	shl %cl, %edx
3:	mov %r9b, (%r10,%rax)
	shr $8, %r9
	inc %rax
	dec %edx
	jnz 3b
	jmp .Lalacarte.step

.Lalacarte.filled:
	mov (%rsp), %r11
	lea .Lalacarte.pending - 16(%rip), %rsi
1:	add $16, %rsi
	mov (%rsi), %rax
	test %rax, %rax
	jz 2f
	cmp %rax, %r11
	jne 1b
	movq $1, (%rsi)
	mov 8(%rsi), %rax
	lock subb $2, (%rax)
	# This call never returns, so a shadow stack must forget it. Without one, %rax stays zero.
2:	xor %eax, %eax
	rdsspq %rax
	test %rax, %rax
	jz 3f
	mov $1, %eax
	incsspq %rax
3:
	.cfi_remember_state
	.cfi_undefined %rip
	lea -8(%r11), %rbp
	lea -48(%r11), %rdi
	lea -48(%r10), %rsi
	mov $48, %ecx
	rep movsb
.Lalacarte.enter:
	mov 16(%r10), %rdi
	xor %eax, %eax
	notrack jmp *8(%r10)
	.cfi_restore_state

# Reads a number into %rax, and changes %rcx and %rdx.
.Lalacarte.number:
	xor %eax, %eax
	xor %ecx, %ecx
1:	movzbl (%rsi), %edx
	and $127, %edx
	shl %cl, %rdx
	or %rdx, %rax
	add $7, %ecx
	inc %rsi
	cmpb $0, -1(%rsi)
	js 1b
	neg %ecx
	add $64, %ecx
	js 2f
	shl %cl, %rax
	sar %cl, %rax
2:	ret
	.cfi_endproc
	.size __alacarte_leave, . - __alacarte_leave

# A frame of base calls this in the place of the function that it waits for, with that one's area in %r10.
	.weak __alacarte_resume
	.hidden __alacarte_resume
	.type __alacarte_resume,@function
__alacarte_resume:
	.cfi_startproc
	.irp register, rbp, r15, r14, r13, r12, rbx
	push %\register
	.cfi_adjust_cfa_offset 8
	.cfi_rel_offset %\register, 0
	.endr
	lea 40(%rsp), %rbp
	jmp .Lalacarte.enter
	.cfi_endproc
	.size __alacarte_resume, . - __alacarte_resume
