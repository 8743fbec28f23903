#include "textflag.h"

#define SYS_tgkill 131
#define SYS_rt_sigreturn 139
#define SYS_gettid 178

// The kernel calls this with the signal in R0.
TEXT handler<>(SB), NOSPLIT|NOFRAME, $0
	MOVWU	R0, R2
	MOVD	$·sleeperTID(SB), R3
	LDARW	(R3), R1
	CBZW	R1, note
	MOVD	$SYS_gettid, R8
	SVC
	CMPW	R0, R1
	BEQ	note
	MOVWU	·sleeperPID(SB), R0
	MOVD	$SYS_tgkill, R8
	SVC
	RET
note:
	MOVW	$1, R5
	MOVD	$·arrived(SB), R3
	ADD	R2<<2, R3, R4
	STLRW	R5, (R4)
	STLRW	R5, (R3)
	MOVD	·spoiltWord(SB), R3
	MOVW	R5, (R3)
	MOVD	·spoiltTime(SB), R3
	STP	(ZR, ZR), (R3)
	RET

TEXT restorer<>(SB), NOSPLIT|NOFRAME, $0
	MOVD	$SYS_rt_sigreturn, R8
	SVC
	UNDEF

TEXT ·addresses(SB), NOSPLIT, $0-16
	MOVD	$handler<>(SB), R0
	MOVD	R0, handler+0(FP)
	MOVD	$restorer<>(SB), R0
	MOVD	R0, restorer+8(FP)
	RET
