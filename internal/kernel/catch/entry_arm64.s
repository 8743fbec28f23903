#include "go_asm.h"
#include "textflag.h"

#define SYS_rt_sigaction 134

TEXT ·entry(SB), NOSPLIT|NOFRAME, $0-0
	MOVD	$·first(SB), R2
	MOVD	$0, R1
	MOVD	$8, R3
	MOVD	$0, R4
next:
	ADD	$1, R4
	ADD	$Action__size, R2
	MOVD	R4, R0
	MOVD	$SYS_rt_sigaction, R8
	SVC
	CMP	$const_MaxSignal, R4
	BNE	next
	JMP	_rt0_arm64_linux(SB)
