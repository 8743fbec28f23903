#include "go_asm.h"
#include "textflag.h"

#define SYS_tgkill 131
#define SYS_rt_sigreturn 139
#define SYS_gettid 178

// The kernel calls this with the signal in R0. On any thread but the sleeper's
// it passes the signal on.
TEXT bell<>(SB), NOSPLIT|NOFRAME, $0
	MOVWU	R0, R2
	MOVD	$SYS_gettid, R8
	SVC
	MOVWU	·sleeperTID(SB), R1
	CMPW	R0, R1
	BEQ	ring
	MOVWU	·sleeperPID(SB), R0
	MOVD	$SYS_tgkill, R8
	SVC
	RET
ring:
	MOVW	$1, R4
	MOVD	$·rung(SB), R3
	MOVW	R4, (R3)(R2<<2)
	MOVD	$·inbox(SB), R3
	MOVW	R4, Notification_Spoilt(R3)
	MOVD	$·sleepTime(SB), R3
	STP	(ZR, ZR), (R3)
	RET

TEXT restorer<>(SB), NOSPLIT|NOFRAME, $0
	MOVD	$SYS_rt_sigreturn, R8
	SVC
	UNDEF

TEXT ·bellAddresses(SB), NOSPLIT, $0-16
	MOVD	$bell<>(SB), R0
	MOVD	R0, handler+0(FP)
	MOVD	$restorer<>(SB), R0
	MOVD	R0, restorer+8(FP)
	RET
