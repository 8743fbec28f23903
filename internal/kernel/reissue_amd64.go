package kernel

import (
	"unsafe"

	"golang.org/x/sys/unix"
)

// SetCall changes the call that a thread is about to start again.
func (r *Registers) SetCall(number int, a [6]uint64) {
	r.Orig_rax, r.Rdi, r.Rsi, r.Rdx, r.R10, r.R8, r.R9 = uint64(number), a[0], a[1], a[2], a[3], a[4], a[5]
}

// CanStep says that threads can be halted and stepped without their noticing.
const CanStep = true

// SetLastArg changes the sixth argument of the call that t is stopped at.
func (t Tracee) SetLastArg(value uint64) error {
	return t.request(unix.PTRACE_POKEUSR, unsafe.Offsetof(unix.PtraceRegs{}.R9), uintptr(value))
}
