#include "textflag.h"

#define SYS_tgkill 131
#define SYS_rt_sigreturn 139
#define SYS_clone 220
#define SIGURG 23
#define VFORK_FLAGS 0x4111 // CLONE_VFORK | CLONE_VM | SIGCHLD

// The signal handler, called by the kernel with the signal in R0.
TEXT handler<>(SB), NOSPLIT|NOFRAME, $0
	MOVD	$·pending(SB), R3
	MOVWU	R0, R0
	ADD	R0<<2, R3, R4
	MOVW	$1, R5
	STLRW	R5, (R4)
	STLRW	R5, (R3)
	MOVD	$·pausedTID(SB), R3
	LDARW	(R3), R1
	CBZW	R1, done
	MOVWU	·pausedPID(SB), R0
	MOVD	$SIGURG, R2
	MOVD	$SYS_tgkill, R8
	SVC
done:
	RET

TEXT restorer<>(SB), NOSPLIT|NOFRAME, $0
	MOVD	$SYS_rt_sigreturn, R8
	SVC
	UNDEF

TEXT ·handlerAddress(SB), NOSPLIT, $0-16
	MOVD	$handler<>(SB), R0
	MOVD	R0, handler+0(FP)
	MOVD	$restorer<>(SB), R0
	MOVD	R0, restorer+8(FP)
	RET

TEXT ·raw(SB), NOSPLIT, $0-48
	MOVD	trap+0(FP), R8
	MOVD	a+8(FP), R0
	MOVD	b+16(FP), R1
	MOVD	c+24(FP), R2
	MOVD	d+32(FP), R3
	MOVD	$0, R4
	SVC
	MOVD	R0, ret+40(FP)
	RET

// The child returns first, on the same stack; the return address is in a register.
TEXT ·vfork(SB), NOSPLIT|NOFRAME, $0-8
	MOVD	$VFORK_FLAGS, R0
	MOVD	$0, R1
	MOVD	$0, R2
	MOVD	$0, R3
	MOVD	$0, R4
	MOVD	$SYS_clone, R8
	SVC
	MOVD	R0, ret+0(FP)
	RET
