package kernel

import "golang.org/x/sys/unix"

// AuditArch names the native system call ABI to a filter.
const AuditArch = unix.AUDIT_ARCH_AARCH64

// Registers are those of a stopped thread.
type Registers struct{ unix.PtraceRegs }

// Call returns the number of the call that the thread is in or just past.
func (r *Registers) Call() int { return int(int32(r.Regs[8])) }

// Args returns that call's arguments. Once it has returned, the first is its result.
func (r *Registers) Args() [6]uint64 { return [6]uint64(r.Regs[:6]) }

// Result returns what the call returned: minus an errno if it failed.
func (r *Registers) Result() int64 { return int64(r.Regs[0]) }

// Stack returns the stack pointer.
func (r *Registers) Stack() uint64 { return r.Sp }

// Native reports whether the thread runs 64-bit code.
func (r *Registers) Native() bool { return r.Pstate&0x10 == 0 }

// Interruption returns 0: arm64 settles how a call restarts before it stops
// for the tracer, and keeps the error where the tracer cannot see it.
func (r *Registers) Interruption() unix.Errno { return 0 }

// SetInterruption is never reached, as Interruption finds none.
func (r *Registers) SetInterruption(unix.Errno) {}

// SetResult replaces what the call returned.
func (r *Registers) SetResult(result int64) { r.Regs[0] = uint64(result) }

// Advance reports false: a stop does not tell whether the thread is just past a call.
func (r *Registers) Advance() bool { return false }

// CloneFlags returns the flags of clone, the only call that makes a process.
func CloneFlags(_ int, arg uint64) uint64 { return arg }

// CloneChildTID is the position of clone's child_tid.
const CloneChildTID = 4
