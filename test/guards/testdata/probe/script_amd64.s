#include "go_asm.h"
#include "textflag.h"

TEXT ·interpret(SB), NOSPLIT, $0-8
	MOVQ first+0(FP), BX

next:
	MOVQ step_number(BX), AX
	CMPQ AX, $-1
	JEQ  done
	MOVQ (step_args+0)(BX), DI
	MOVQ (step_args+8)(BX), SI
	MOVQ (step_args+16)(BX), DX
	MOVQ (step_args+24)(BX), R10
	MOVQ (step_args+32)(BX), R8
	MOVQ (step_args+40)(BX), R9
	SYSCALL
	CMPQ step_number(BX), $56 // clone
	JNE  store
	CMPQ AX, $0
	JNE  store
	MOVQ R9, BX
	JMP  next

store:
	MOVQ AX, step_result(BX)
	ADDQ $step__size, BX
	JMP  next

done:
	RET

TEXT ·getpid32(SB), NOSPLIT, $0-4
	MOVL $20, AX
	INT  $0x80
	MOVL AX, ret+0(FP)
	RET
