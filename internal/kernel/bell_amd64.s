#include "go_asm.h"
#include "textflag.h"

#define SYS_rt_sigreturn 15
#define SYS_gettid 186
#define SYS_tgkill 234

// The kernel calls this with the signal in DI. On any thread but the sleeper's
// it passes the signal on.
TEXT bell<>(SB), NOSPLIT|NOFRAME, $0
	MOVL	DI, DX
	MOVL	$SYS_gettid, AX
	SYSCALL
	MOVL	·sleeperTID(SB), SI
	CMPL	AX, SI
	JEQ	ring
	MOVL	·sleeperPID(SB), DI
	MOVL	$SYS_tgkill, AX
	SYSCALL
	RET
ring:
	LEAQ	·rung(SB), CX
	MOVL	$1, (CX)(DX*4)
	MOVL	$1, ·inbox+Notification_Spoilt(SB)
	MOVQ	$0, ·sleepTime+0(SB)
	MOVQ	$0, ·sleepTime+8(SB)
	RET

TEXT restorer<>(SB), NOSPLIT|NOFRAME, $0
	MOVL	$SYS_rt_sigreturn, AX
	SYSCALL
	INT	$3

TEXT ·bellAddresses(SB), NOSPLIT, $0-16
	LEAQ	bell<>(SB), AX
	MOVQ	AX, handler+0(FP)
	LEAQ	restorer<>(SB), AX
	MOVQ	AX, restorer+8(FP)
	RET
