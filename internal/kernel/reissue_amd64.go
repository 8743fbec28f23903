package kernel

import (
	"unsafe"

	"golang.org/x/sys/unix"
)

// SetCall changes the call that a thread is about to start again.
func (r *Registers) SetCall(number int, a [6]uint64) {
	r.Orig_rax, r.Rdi, r.Rsi, r.Rdx, r.R10, r.R8, r.R9 = uint64(number), a[0], a[1], a[2], a[3], a[4], a[5]
}

// Restart has a thread that has stopped for a signal go back and make this call.
func (r *Registers) Restart(number int, a [6]uint64) {
	r.SetCall(number, a)
	r.SetResult(-int64(RestartAlways))
}

// RestartAfterHandler is never reached, since Restart has the last word here.
func (Tracee) RestartAfterHandler(*Registers) error { return unix.ENOSYS }

// Rewind puts a thread that has entered a call back before it.
func (r *Registers) Rewind() {
	const instruction = 2
	r.Rip, r.Rax, r.Orig_rax = r.Rip-instruction, r.Orig_rax, ^uint64(0)
}

// SkipCall has the call that a thread has entered fail with ENOSYS.
func (t Tracee) SkipCall() error {
	return t.request(unix.PTRACE_POKEUSR, unsafe.Offsetof(unix.PtraceRegs{}.Orig_rax), ^uintptr(0))
}

// SetArg changes an argument of the call that t is stopped at.
func (t Tracee) SetArg(i int, value uint64) error {
	var r unix.PtraceRegs
	offsets := [...]uintptr{
		unsafe.Offsetof(r.Rdi), unsafe.Offsetof(r.Rsi), unsafe.Offsetof(r.Rdx), unsafe.Offsetof(r.R10), unsafe.Offsetof(r.R8), unsafe.Offsetof(r.R9),
	}
	return t.request(unix.PTRACE_POKEUSR, offsets[i], uintptr(value))
}
