#include "textflag.h"

#define SYS_clone 220
#define VFORK_FLAGS 0x4111 // CLONE_VFORK | CLONE_VM | SIGCHLD

TEXT ·Call(SB), NOSPLIT, $0-48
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
TEXT ·Vfork(SB), NOSPLIT|NOFRAME, $0-8
	MOVD	$VFORK_FLAGS, R0
	MOVD	$0, R1
	MOVD	$0, R2
	MOVD	$0, R3
	MOVD	$0, R4
	MOVD	$SYS_clone, R8
	SVC
	MOVD	R0, ret+0(FP)
	RET
