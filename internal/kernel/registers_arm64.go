package kernel

import (
	"unsafe"

	"golang.org/x/sys/unix"
)

// AuditArch names the native system call ABI to a filter.
const AuditArch = unix.AUDIT_ARCH_AARCH64

// ShowsCalls is false. Before a thread stops for a signal, the kernel forgets that it was in a
// call. If that has returned, its result has replaced its first argument. If it was broken off, the
// thread has been put back before it, and whether a handler makes it fail is out of the tracer's reach.
const ShowsCalls = false

// Registers are those of a stopped thread.
type Registers struct {
	unix.PtraceRegs
	call    int
	rewound bool // the thread is back before the call
}

// The instruction that makes a call, and its size.
const (
	svc     = 0xd4000001
	svcSize = 4
)

// findCall asks the kernel which call the thread is in, or failing that looks at its
// code. One that is just about to make a call looks like one that has been put back.
func (t Tracee) findCall(r *Registers) error {
	const systemCall = 0x404 // NT_ARM_SYSTEM_CALL
	var number int32
	if err := t.registers(unix.PTRACE_GETREGSET, systemCall, Bytes(&number)); err != nil {
		return err
	}
	r.rewound = number < 0 && t.makesCallAt(r.Pc)
	if r.rewound || number < 0 && t.makesCallAt(r.Pc-svcSize) {
		number = int32(r.Regs[8])
	}
	r.call = int(number)
	return nil
}

func (t Tracee) makesCallAt(addr uint64) bool {
	var code [2]uint32 // an aligned word, which lies in one page
	err := t.exchange(unix.PTRACE_PEEKTEXT, uintptr(addr&^7), unsafe.Pointer(&code))
	return err == nil && code[addr/svcSize%2] == svc
}

// Call returns the number of the call that the thread is in or just past, or -1.
func (r *Registers) Call() int { return r.call }

// Args returns that call's arguments. Once it has returned, the first is its result.
func (r *Registers) Args() [6]uint64 { return [6]uint64(r.Regs[:6]) }

// Result returns what the call returned: minus an errno if it failed.
func (r *Registers) Result() int64 { return int64(r.Regs[0]) }

// Outcome is Result, but RestartSys for any call that is to start again. That is told
// from the program's code, which it can change, so no check may rest on it.
func (r *Registers) Outcome() int64 {
	if r.rewound {
		return -int64(RestartSys)
	}
	return int64(r.Regs[0])
}

// SetResult ends the call with result.
func (r *Registers) SetResult(result int64) {
	if r.rewound {
		r.Pc, r.rewound = r.Pc+svcSize, false
	}
	r.Regs[0] = uint64(result)
}

// Stack returns the stack pointer.
func (r *Registers) Stack() uint64 { return r.Sp }

// Native reports whether the thread runs 64-bit code.
func (r *Registers) Native() bool { return r.Pstate&0x10 == 0 }

// CloneFlags returns the flags of clone, the only call that makes a process.
func CloneFlags(_ int, arg uint64) uint64 { return arg }

// CloneChildTID is the position of clone's child_tid.
const CloneChildTID = 4
