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

// SetArg changes an argument of the call that t is stopped at.
func (t Tracee) SetArg(i int, value uint64) error {
	var r unix.PtraceRegs
	offsets := [...]uintptr{
		unsafe.Offsetof(r.Rdi), unsafe.Offsetof(r.Rsi), unsafe.Offsetof(r.Rdx), unsafe.Offsetof(r.R10), unsafe.Offsetof(r.R8), unsafe.Offsetof(r.R9),
	}
	return t.request(unix.PTRACE_POKEUSR, offsets[i], uintptr(value))
}
