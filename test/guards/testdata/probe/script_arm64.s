#include "go_asm.h"
#include "textflag.h"

TEXT ·interpret(SB), NOSPLIT, $0-8
	MOVD first+0(FP), R9

next:
	MOVD step_number(R9), R8
	CMN  $1, R8
	BEQ  done
	MOVD (step_args+0)(R9), R0
	MOVD (step_args+8)(R9), R1
	MOVD (step_args+16)(R9), R2
	MOVD (step_args+24)(R9), R3
	MOVD (step_args+32)(R9), R4
	MOVD (step_args+40)(R9), R5
	SVC
	CMP  $220, R8 // clone
	BNE  store
	CBNZ R0, store
	MOVD R5, R9
	B    next

store:
	MOVD R0, step_result(R9)
	ADD  $step__size, R9
	B    next

done:
	RET
