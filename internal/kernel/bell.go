package kernel

import (
	"fmt"
	"os"
	"slices"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"

	"ixlab/internal/kernel/catch"
)

// The bell lets one thread sleep in the listener, with no poll before each
// call, and still be woken for other work. It is package catch's handler, for
// SIGCHLD, SIGIO and the Relayed. A signal that comes just before the thread
// sleeps would be missed, so the handler also spoils the argument of the call
// that is about to be made.
var (
	inbox        Notification  // the kernel refuses one that is not zero
	sleepTime    unix.Timespec // zero ends a ppoll at once
	sleepForever = unix.Timespec{Sec: 1 << 30}
)

// Relayed lists the signals that labsh takes on behalf of its first process.
var Relayed = [...]unix.Signal{
	unix.SIGHUP, unix.SIGINT, unix.SIGQUIT, unix.SIGTERM, unix.SIGUSR1, unix.SIGUSR2, unix.SIGALRM, unix.SIGTSTP,
}

func installAction(sig unix.Signal, a catch.Action) error {
	if _, _, errno := unix.RawSyscall6(unix.SYS_RT_SIGACTION, uintptr(sig), uintptr(unsafe.Pointer(&a)), 0, 8, 0, 0); errno != 0 {
		return os.NewSyscallError("sigaction", errno)
	}
	// Go leaves most signals blocked if labsh inherited them so.
	only := uint64(1) << (sig - 1)
	changeSignalMask(unix.SIG_UNBLOCK, &only, nil)
	return nil
}

// RingOn takes sig from the Go runtime, to be Heard. It is for the thread that has the bell.
func RingOn(sig unix.Signal) error { return installAction(sig, catch.Handler(catch.Restart)) }

// DieOf ends the process by sig's default action. It returns only where that
// does nothing, as for the first process of a container.
func DieOf(sig unix.Signal) {
	if installAction(sig, catch.Action{}) == nil {
		_ = unix.Tgkill(unix.Getpid(), unix.Gettid(), sig) // it is our own thread
	}
}

// InstallBell has the calling thread woken by its tracees, by Ring, and by
// input on the socket fd.
func InstallBell(fd int) error {
	catch.Spoil(&inbox.Spoilt, &sleepTime)
	catch.Here()
	for _, sig := range [...]unix.Signal{unix.SIGCHLD, unix.SIGIO} {
		if err := RingOn(sig); err != nil {
			return err
		}
		catch.Note(sig) // for whatever came earlier
	}
	const thread = 0 // F_OWNER_TID
	err := SetOwner(fd, thread, int32(unix.Gettid()))
	if err == nil {
		_, err = unix.FcntlInt(uintptr(fd), unix.F_SETFL, unix.O_ASYNC|unix.O_NONBLOCK)
	}
	return os.NewSyscallError("fcntl", err)
}

// MuffleBell keeps the handler off the calling thread, and returns the signals that it blocked before.
func MuffleBell() Signals {
	bell, old := uint64(1<<(unix.SIGCHLD-1)|1<<(unix.SIGIO-1)), uint64(0)
	for _, sig := range Relayed {
		bell |= 1 << (sig - 1)
	}
	changeSignalMask(unix.SIG_BLOCK, &bell, &old)
	return Signals(old)
}

// Ring wakes the thread as input would.
func Ring() { catch.Send(unix.SIGIO) }

// Heard reports whether sig has rung the bell since the last time of asking.
func Heard(sig unix.Signal) bool { return catch.Take(sig) }

// Ringing reports whether there is something to be Heard.
func Ringing() bool {
	return catch.Arrived(unix.SIGCHLD) || catch.Arrived(unix.SIGIO) || slices.ContainsFunc(Relayed[:], catch.Arrived)
}

// Receive waits for the next call. It reports false if the bell rang first, or
// a signal took the caller away.
func (l Listener) Receive(n *Notification) (bool, error) {
	inbox = Notification{}
	if Ringing() {
		return false, nil
	}
	switch _, _, errno := unix.Syscall(unix.SYS_IOCTL, uintptr(l), unix.SECCOMP_IOCTL_NOTIF_RECV, uintptr(unsafe.Pointer(&inbox))); {
	case errno == 0:
		*n = inbox
		return true, nil
	case errno == unix.ENOENT || errno == unix.EINTR || errno == unix.EINVAL && inbox.Spoilt != 0:
		return false, nil
	default:
		return false, fmt.Errorf("receiving a system call: %w", errno)
	}
}

// Sleep polls fds until the bell rings, or for a time if that is not negative.
// With onlyChildren, no other signal that is yet to be Heard keeps it awake. It
// reports whether the time ran out.
func Sleep(fds []unix.PollFd, limit time.Duration, onlyChildren bool) (bool, error) {
	if sleepTime = sleepForever; limit >= 0 {
		sleepTime = unix.NsecToTimespec(int64(limit))
	}
	if catch.Arrived(unix.SIGCHLD) || !onlyChildren && Ringing() {
		sleepTime = unix.Timespec{}
	}
	n, err := unix.Ppoll(fds, &sleepTime, nil)
	if err == unix.EINTR {
		return false, nil
	}
	return n == 0 && !catch.Arrived(unix.SIGCHLD), os.NewSyscallError("ppoll", err)
}

// An Alarm rings the bell as input would.
type Alarm int32

// NewAlarm returns one for the thread that has the bell.
func NewAlarm() (a Alarm, err error) {
	const toThread = 4 // SIGEV_THREAD_ID
	event := struct {
		_                   uint64
		signal, notify, tid int32
		_                   [44]byte
	}{signal: int32(unix.SIGIO), notify: toThread, tid: int32(unix.Gettid())}
	if _, _, errno := unix.RawSyscall(unix.SYS_TIMER_CREATE, unix.CLOCK_MONOTONIC, uintptr(unsafe.Pointer(&event)), uintptr(unsafe.Pointer(&a))); errno != 0 {
		return -1, os.NewSyscallError("timer_create", errno)
	}
	return a, nil
}

// Set has it ring once.
func (a Alarm) Set(after time.Duration) {
	spec := unix.ItimerSpec{Value: unix.NsecToTimespec(int64(after))}
	_, _, _ = unix.RawSyscall6(unix.SYS_TIMER_SETTIME, uintptr(a), 0, uintptr(unsafe.Pointer(&spec)), 0, 0, 0) // the arguments are good
}
