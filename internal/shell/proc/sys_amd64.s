#include "textflag.h"

#define SYS_rt_sigreturn 15
#define SYS_tgkill 234
#define SYS_clone 56
#define SIGURG 23
#define VFORK_FLAGS 0x4111 // CLONE_VFORK | CLONE_VM | SIGCHLD

// The signal handler, called by the kernel with the signal in DI.
TEXT handler<>(SB), NOSPLIT|NOFRAME, $0
	LEAQ	·pending(SB), CX
	MOVL	$1, AX
	XCHGL	AX, (CX)(DI*4)
	MOVL	$1, AX
	XCHGL	AX, (CX)
	MOVL	·pausedTID(SB), SI
	TESTL	SI, SI
	JZ	done
	MOVL	·pausedPID(SB), DI
	MOVL	$SIGURG, DX
	MOVL	$SYS_tgkill, AX
	SYSCALL
done:
	RET

TEXT restorer<>(SB), NOSPLIT|NOFRAME, $0
	MOVL	$SYS_rt_sigreturn, AX
	SYSCALL
	INT	$3

TEXT ·handlerAddress(SB), NOSPLIT, $0-16
	LEAQ	handler<>(SB), AX
	MOVQ	AX, handler+0(FP)
	LEAQ	restorer<>(SB), AX
	MOVQ	AX, restorer+8(FP)
	RET

TEXT ·raw(SB), NOSPLIT, $0-48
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
TEXT ·vfork(SB), NOSPLIT|NOFRAME, $0-8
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
