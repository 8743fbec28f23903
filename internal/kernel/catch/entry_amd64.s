#include "go_asm.h"
#include "textflag.h"

#define SYS_rt_sigaction 13

TEXT ·entry(SB), NOSPLIT|NOFRAME, $0-0
	LEAQ	·first(SB), DX
	XORL	DI, DI
	XORL	SI, SI
	MOVL	$8, R10
next:
	INCL	DI
	ADDQ	$Action__size, DX
	MOVL	$SYS_rt_sigaction, AX
	SYSCALL
	CMPL	DI, $const_MaxSignal
	JNE	next
	JMP	_rt0_amd64_linux(SB)
