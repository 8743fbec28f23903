package kernel

import "golang.org/x/sys/unix"

// AuditArch names the native system call ABI to a filter.
const AuditArch = unix.AUDIT_ARCH_X86_64

// ShowsCalls says that a thread which has stopped for a signal shows the whole
// of the call that it was in, and lets its tracer decide how that starts again.
const ShowsCalls = true

// Registers are those of a stopped thread.
type Registers struct{ unix.PtraceRegs }

// Call returns the number of the call that the thread is in or just past, or -1.
func (r *Registers) Call() int { return int(int64(r.Orig_rax)) }

// Args returns that call's arguments.
func (r *Registers) Args() [6]uint64 { return [6]uint64{r.Rdi, r.Rsi, r.Rdx, r.R10, r.R8, r.R9} }

// Result returns what the call returned: minus an errno if it failed.
func (r *Registers) Result() int64 { return int64(r.Rax) }

// Stack returns the stack pointer.
func (r *Registers) Stack() uint64 { return r.Rsp }

// Native reports whether the thread runs 64-bit code.
func (r *Registers) Native() bool { return r.Cs == 0x33 }

// Outcome is Result, which here also shows that a call is to start again.
func (r *Registers) Outcome() int64 { return r.Result() }

// SetResult replaces what the call returned.
func (r *Registers) SetResult(result int64) { r.Rax = uint64(result) }

// findCall has nothing to add to what the registers say.
func (Tracee) findCall(*Registers) error { return nil }

// CloneFlags returns the flags of clone that a call which makes a process stands for.
func CloneFlags(number int, arg uint64) uint64 {
	switch number {
	case unix.SYS_FORK:
		return 0
	case unix.SYS_VFORK:
		return unix.CLONE_VM | unix.CLONE_VFORK
	}
	return arg
}

// CloneChildTID is the position of clone's child_tid.
const CloneChildTID = 3
