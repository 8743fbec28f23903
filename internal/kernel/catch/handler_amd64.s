#include "textflag.h"

#define SYS_rt_sigreturn 15
#define SYS_gettid 186
#define SYS_tgkill 234

// The kernel calls this with the signal in DI.
TEXT handler<>(SB), NOSPLIT|NOFRAME, $0
	MOVL	DI, DX
	MOVL	·sleeperTID(SB), SI
	TESTL	SI, SI
	JZ	note
	MOVL	$SYS_gettid, AX
	SYSCALL
	CMPL	AX, SI
	JEQ	note
	MOVL	·sleeperPID(SB), DI
	MOVL	$SYS_tgkill, AX
	SYSCALL
	RET
note:
	LEAQ	·arrived(SB), CX
	MOVL	$1, AX
	XCHGL	AX, (CX)(DX*4)
	MOVL	$1, AX
	XCHGL	AX, (CX)
	MOVQ	·spoiltWord(SB), CX
	MOVL	$1, (CX)
	MOVQ	·spoiltTime(SB), CX
	MOVQ	$0, 0(CX)
	MOVQ	$0, 8(CX)
	RET

TEXT restorer<>(SB), NOSPLIT|NOFRAME, $0
	MOVL	$SYS_rt_sigreturn, AX
	SYSCALL
	INT	$3

TEXT ·addresses(SB), NOSPLIT, $0-16
	LEAQ	handler<>(SB), AX
	MOVQ	AX, handler+0(FP)
	LEAQ	restorer<>(SB), AX
	MOVQ	AX, restorer+8(FP)
	RET
