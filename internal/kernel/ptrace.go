package kernel

import (
	"unsafe"

	"golang.org/x/sys/unix"
)

// What an interrupted call leaves for the kernel's signal code to act on.
const (
	RestartSys    unix.Errno = 512 // restart, unless a handler without SA_RESTART runs
	RestartAlways unix.Errno = 513
	RestartQuiet  unix.Errno = 514 // restart, unless any handler runs
)

// SyscallStop is the stop signal reported for the entry to or exit from a call.
const SyscallStop = unix.SIGTRAP | 0x80

// Tracee is a traced thread. Only the thread that seized it may use these methods.
type Tracee int

func (t Tracee) request(op int, addr, data uintptr) error {
	if _, _, errno := unix.RawSyscall6(unix.SYS_PTRACE, uintptr(op), uintptr(t), addr, data, 0, 0); errno != 0 {
		return errno
	}
	return nil
}

func (t Tracee) exchange(op int, addr uintptr, data unsafe.Pointer) error {
	if _, _, errno := unix.RawSyscall6(unix.SYS_PTRACE, uintptr(op), uintptr(t), addr, uintptr(data), 0, 0); errno != 0 {
		return errno
	}
	return nil
}

// Seize traces t and all that it starts. They die if the tracer does.
func (t Tracee) Seize() error {
	options := uintptr(unix.PTRACE_O_EXITKILL | unix.PTRACE_O_TRACESYSGOOD | unix.PTRACE_O_TRACESECCOMP |
		unix.PTRACE_O_TRACEFORK | unix.PTRACE_O_TRACEVFORK | unix.PTRACE_O_TRACECLONE | unix.PTRACE_O_TRACEEXEC)
	return t.request(unix.PTRACE_SEIZE, 0, options)
}

// Interrupt makes t stop before it next runs its own code. A blocked call is
// broken off, and starts again when t is resumed.
func (t Tracee) Interrupt() error { return t.request(unix.PTRACE_INTERRUPT, 0, 0) }

// Resume restarts t with sig, or none if that is 0. With stepCalls, t stops
// again at each entry to and exit from a call. It can fail only for a thread
// that has been killed, whose death will be reported.
func (t Tracee) Resume(sig unix.Signal, stepCalls bool) {
	op := unix.PTRACE_CONT
	if stepCalls {
		op = unix.PTRACE_SYSCALL
	}
	_ = t.request(op, 0, uintptr(sig))
}

// Listen leaves t in its job-control stop, where SIGCONT can reach it.
func (t Tracee) Listen() { _ = t.request(unix.PTRACE_LISTEN, 0, 0) }

// EventMessage returns the new thread at a fork stop, and the former one at an exec stop.
func (t Tracee) EventMessage() (int, error) {
	var message uint64
	err := t.exchange(unix.PTRACE_GETEVENTMSG, 0, unsafe.Pointer(&message))
	return int(message), err
}

// CallInfo is struct ptrace_syscall_info.
type CallInfo struct {
	op    uint8
	_     [23]byte
	Value int64 // the call's number at its entry, and its result at its exit
	Args  [6]uint64
	data  uint32
}

// Tripped reports whether a stop that a filter has caused is due to the action Trip.
func (i *CallInfo) Tripped() bool { return unix.SECCOMP_RET_TRACE|Action(i.data) == Trip }

// Leaving tells an exit from an entry.
func (i *CallInfo) Leaving() bool { return i.op == unix.PTRACE_SYSCALL_INFO_EXIT }

// CallInfo describes a SyscallStop, or a stop that a filter has caused.
func (t Tracee) CallInfo(info *CallInfo) error {
	return t.exchange(unix.PTRACE_GET_SYSCALL_INFO, unsafe.Sizeof(*info), unsafe.Pointer(info))
}

// SetSignalMask replaces the set of signals that t blocks.
func (t Tracee) SetSignalMask(mask Signals) error {
	return t.exchange(unix.PTRACE_SETSIGMASK, unsafe.Sizeof(mask), unsafe.Pointer(&mask))
}

// Registers reads t's registers.
func (t Tracee) Registers() (Registers, error) {
	var r Registers
	err := t.registers(unix.PTRACE_GETREGSET, unix.NT_PRSTATUS, Bytes(&r.PtraceRegs))
	if err == nil {
		err = t.findCall(&r)
	}
	return r, err
}

// SetRegisters writes them.
func (t Tracee) SetRegisters(r *Registers) error {
	return t.registers(unix.PTRACE_SETREGSET, unix.NT_PRSTATUS, Bytes(&r.PtraceRegs))
}

func (t Tracee) registers(op int, set uintptr, b []byte) error {
	vector := unix.Iovec{Base: &b[0], Len: uint64(len(b))}
	return t.exchange(op, set, unsafe.Pointer(&vector))
}

// ChildInfo is the head of a siginfo_t about a child, as SIGCHLD and waitid give it.
type ChildInfo struct {
	Signal, Errno, Code, _ int32
	PID, UID, Status       int32
}

// The values of ChildInfo.Code for a child that has ended.
const (
	ChildExited = 1
	ChildKilled = 2
)

type signalInfo struct {
	ChildInfo
	_ [128 - unsafe.Sizeof(ChildInfo{})]byte
}

// SignalSender returns who sent the signal that t is about to be given: a
// process by kill, or 0 for the kernel, as for a terminal's keys. It reports
// false for any other origin.
func (t Tracee) SignalSender() (int, bool) {
	const byKill, byKernel = 0, 0x80 // SI_USER, SI_KERNEL
	var info signalInfo
	err := t.exchange(unix.PTRACE_GETSIGINFO, 0, unsafe.Pointer(&info))
	return int(info.PID), err == nil && (info.Code == byKill || info.Code == byKernel)
}

// EditChildInfo lets edit change the SIGCHLD that t is about to be given.
func (t Tracee) EditChildInfo(edit func(*ChildInfo) bool) error {
	var info signalInfo
	if err := t.exchange(unix.PTRACE_GETSIGINFO, 0, unsafe.Pointer(&info)); err != nil || !edit(&info.ChildInfo) {
		return err
	}
	return t.exchange(unix.PTRACE_SETSIGINFO, 0, unsafe.Pointer(&info))
}

// Wait returns the next stop or death among the calling thread's tracees. It
// returns thread 0 if there is none and block is false.
func Wait(block bool) (int, unix.WaitStatus, error) {
	options := unix.WALL | unix.WNOTHREAD
	if !block {
		options |= unix.WNOHANG
	}
	for {
		var status unix.WaitStatus
		tid, err := unix.Wait4(-1, &status, options, nil)
		if err != unix.EINTR {
			return tid, status, err
		}
	}
}

// Event returns the PTRACE_EVENT of a stop, or 0.
func Event(status unix.WaitStatus) int { return int(status >> 16) }

// Unreaped reports whether Wait has yet to report the death of a tracee.
func Unreaped(tid int) bool {
	var info unix.Siginfo
	return unix.Waitid(unix.P_PID, tid, &info, unix.WEXITED|unix.WNOHANG|unix.WNOWAIT|unix.WALL, nil) != unix.ECHILD
}
