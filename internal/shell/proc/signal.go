// Package proc gives the shell the control over processes and signals that sh
// has and that os/exec and os/signal hide: a child that opens its own
// redirections, exact signal dispositions, and waits that a signal ends.
package proc

import (
	"runtime"
	"syscall"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"

	"ixlab/internal/kernel/bare"
	"ixlab/internal/kernel/catch"
)

// MaxSignal is the highest signal number.
const MaxSignal = catch.MaxSignal

// Signals is a set of signals, laid out as the kernel's.
type Signals uint64

// SignalsOf returns the set that holds sigs.
func SignalsOf(sigs ...unix.Signal) Signals {
	var set Signals
	for _, sig := range sigs {
		set |= 1 << (sig - 1)
	}
	return set
}

// Has reports whether sig is in the set.
func (s Signals) Has(sig unix.Signal) bool { return s&(1<<(sig-1)) != 0 }

// Disposition is what a signal does to this process.
type Disposition uint8

// The dispositions. A caught signal is only noted, for Take and Pause.
const (
	Default Disposition = iota
	Ignore
	Catch
)

var ignored, caught, startMask Signals

// Reserved reports whether sig's disposition is not the shell's to set: the
// kernel fixes it, or the Go runtime needs it.
func Reserved(sig unix.Signal) bool {
	return SignalsOf(unix.SIGKILL, unix.SIGSTOP, unix.SIGURG, 32, 33).Has(sig)
}

// TakeOver removes the Go runtime's signal handlers, and returns the signals
// that were ignored when this program was executed, and now are again. The
// runtime keeps SIGSEGV, so that a bug in the shell is reported.
func TakeOver() Signals {
	setMask(nil, &startMask)
	for sig := unix.Signal(1); sig <= MaxSignal; sig++ {
		switch {
		case Reserved(sig) || sig == unix.SIGSEGV:
		case catch.IgnoredAtStart(sig):
			Set(sig, Ignore)
		default:
			Set(sig, Default)
		}
	}
	return ignored
}

// Set gives sig a disposition and returns the one it had.
func Set(sig unix.Signal, d Disposition) Disposition {
	bit, old := SignalsOf(sig), Current(sig)
	act := catch.Action{Handler: uintptr(d)}
	ignored &^= bit
	caught &^= bit
	switch d {
	case Ignore:
		ignored |= bit
	case Catch:
		caught |= bit
		act = catch.Handler(0)
	}
	setAction(sig, &act, nil)
	return old
}

// Current returns the disposition of sig.
func Current(sig unix.Signal) Disposition {
	switch {
	case ignored.Has(sig):
		return Ignore
	case caught.Has(sig):
		return Catch
	}
	return Default
}

// Catching reports whether any signal is caught.
func Catching() bool { return caught != 0 }

// The shell stays on the first thread, to which the kernel prefers to deliver
// signals. Only during initialization is it sure to be there.
func init() { runtime.LockOSThread() }

// Settle returns once every caught signal that was sent before is Pending.
// While the shell blocks signals, as it does to fork, another thread is given
// them, and may be slow to run the handler.
func Settle() {
	all, old := ^Signals(0), Signals(0)
	setMask(&all, &old)
	setMask(&old, nil) // takes those that no thread has yet
	// Each thread answers in a handler of the runtime's, which has to wait for ours.
	_, _, _ = syscall.AllThreadsSyscall(unix.SYS_GETPID, 0, 0, 0) // fails only with cgo, which labsh is built without
	setMask(&old, nil)                                            // takes those that a thread passed on during a Pause
}

// Pending returns the caught signals that have arrived and not been taken.
func Pending() Signals { return Signals(catch.Pending()) }

// Take reports whether sig has arrived, and forgets it.
func Take(sig unix.Signal) bool { return catch.Take(sig) }

// Note makes sig pending, as if it had arrived.
func Note(sig unix.Signal) { catch.Note(sig) }

// Pause waits until fd, unless negative, can be read, and reports whether it
// can. It gives up when a signal in wake is pending, or at a non-zero deadline.
func Pause(fd int, wake Signals, deadline time.Time) bool {
	all, old := ^Signals(0), Signals(0)
	setMask(&all, &old)
	defer setMask(&old, nil)
	catch.Here()
	defer catch.Anywhere()
	during := old &^ SignalsOf(unix.SIGCHLD)
	for Pending()&wake == 0 {
		var timeout *unix.Timespec
		if !deadline.IsZero() {
			timeout = new(unix.NsecToTimespec(max(0, int64(time.Until(deadline)))))
		}
		poll := unix.PollFd{Fd: int32(fd), Events: unix.POLLIN}
		n, _, errno := unix.Syscall6(unix.SYS_PPOLL, uintptr(unsafe.Pointer(&poll)), 1,
			uintptr(unsafe.Pointer(timeout)), uintptr(unsafe.Pointer(&during)), 8, 0)
		if errno != unix.EINTR {
			return n != 0 // after any other error, the read will say what is wrong
		}
	}
	return false
}

// Raise sends sig to the calling thread, so that it has its effect before Raise returns.
func Raise(sig unix.Signal) error {
	return unix.Tgkill(unix.Getpid(), unix.Gettid(), sig)
}

//go:nosplit
//go:norace
func setAction(sig unix.Signal, act, old *catch.Action) {
	bare.Call(unix.SYS_RT_SIGACTION, uintptr(sig), uintptr(unsafe.Pointer(act)), uintptr(unsafe.Pointer(old)), 8)
}

//go:nosplit
//go:norace
func setMask(mask, old *Signals) {
	bare.Call(unix.SYS_RT_SIGPROCMASK, unix.SIG_SETMASK, uintptr(unsafe.Pointer(mask)), uintptr(unsafe.Pointer(old)), 8)
}
