#include "textflag.h"

#define SYS_clone 56
#define VFORK_FLAGS 0x4111 // CLONE_VFORK | CLONE_VM | SIGCHLD

TEXT ·Call(SB), NOSPLIT, $0-48
	MOVQ	trap+0(FP), AX
	MOVQ	a+8(FP), DI
	MOVQ	b+16(FP), SI
	MOVQ	c+24(FP), DX
	MOVQ	d+32(FP), R10
	XORL	R8, R8
	SYSCALL
	MOVQ	AX, ret+40(FP)
	RET

// The child returns first, on the same stack, so the return address is kept in a register.
TEXT ·Vfork(SB), NOSPLIT|NOFRAME, $0-8
	MOVL	$VFORK_FLAGS, DI
	XORL	SI, SI
	XORL	DX, DX
	XORL	R10, R10
	XORL	R8, R8
	MOVL	$SYS_clone, AX
	POPQ	R12
	SYSCALL
	PUSHQ	R12
	MOVQ	AX, ret+0(FP)
	RET
