package kernel

import (
	"fmt"
	"os"
	"sync/atomic"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

// The bell lets one thread sleep in the listener, with no poll before each
// call, and still be woken for other work. It is a signal handler, in
// assembly, for SIGCHLD and SIGIO. A signal that comes just before the thread
// sleeps would be missed, so the handler also spoils the argument of the call
// that is about to be made.
var (
	rung         [32]uint32    // by signal
	inbox        Notification  // the kernel refuses one that is not zero
	sleepTime    unix.Timespec // zero ends a ppoll at once
	sleeperPID   int32
	sleeperTID   int32
	sleepForever = unix.Timespec{Sec: 1 << 30}
)

func bellAddresses() (handler, restorer uintptr)

// InstallBell has the calling thread woken by its tracees, by Ring, and by
// input on the socket fd. It takes SIGCHLD and SIGIO from the Go runtime.
func InstallBell(fd int) error {
	const onStack, restart, hasRestorer = 0x08000000, 0x10000000, 0x04000000
	sleeperPID, sleeperTID = int32(unix.Getpid()), int32(unix.Gettid())
	action := struct{ handler, flags, restorer, mask uintptr }{flags: onStack | restart | hasRestorer, mask: ^uintptr(0)}
	action.handler, action.restorer = bellAddresses()
	for _, sig := range [...]unix.Signal{unix.SIGCHLD, unix.SIGIO} {
		if _, _, errno := unix.RawSyscall6(unix.SYS_RT_SIGACTION, uintptr(sig), uintptr(unsafe.Pointer(&action)), 0, 8, 0, 0); errno != 0 {
			return os.NewSyscallError("sigaction", errno)
		}
		atomic.StoreUint32(&rung[sig], 1) // for whatever came earlier
	}
	// Go unblocks SIGCHLD, but leaves SIGIO as labsh inherited it.
	io := uint64(1) << (unix.SIGIO - 1)
	changeSignalMask(unix.SIG_UNBLOCK, &io, nil)
	const thread = 0 // F_OWNER_TID
	err := SetOwner(fd, thread, sleeperTID)
	if err == nil {
		_, err = unix.FcntlInt(uintptr(fd), unix.F_SETFL, unix.O_ASYNC|unix.O_NONBLOCK)
	}
	return os.NewSyscallError("fcntl", err)
}

// MuffleBell keeps the handler off the calling thread, and returns the signals that it blocked before.
func MuffleBell() Signals {
	bell, old := uint64(1<<(unix.SIGCHLD-1)|1<<(unix.SIGIO-1)), uint64(0)
	changeSignalMask(unix.SIG_BLOCK, &bell, &old)
	return Signals(old)
}

// Ring wakes the thread as input would.
func Ring() { _ = unix.Tgkill(int(sleeperPID), int(sleeperTID), unix.SIGIO) } // it is our own thread

// Heard reports whether sig has rung the bell since the last time of asking.
func Heard(sig unix.Signal) bool {
	return atomic.LoadUint32(&rung[sig]) != 0 && atomic.SwapUint32(&rung[sig], 0) != 0
}

// Ringing reports whether there is something to be Heard.
func Ringing() bool { return ringing(unix.SIGCHLD) || ringing(unix.SIGIO) }

func ringing(sig unix.Signal) bool { return atomic.LoadUint32(&rung[sig]) != 0 }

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
// With onlyChildren, a SIGIO that has not been Heard does not keep it awake. It
// reports whether the time ran out.
func Sleep(fds []unix.PollFd, limit time.Duration, onlyChildren bool) (bool, error) {
	if sleepTime = sleepForever; limit >= 0 {
		sleepTime = unix.NsecToTimespec(int64(limit))
	}
	if ringing(unix.SIGCHLD) || !onlyChildren && ringing(unix.SIGIO) {
		sleepTime = unix.Timespec{}
	}
	n, err := unix.Ppoll(fds, &sleepTime, nil)
	if err == unix.EINTR {
		return false, nil
	}
	return n == 0 && !ringing(unix.SIGCHLD), os.NewSyscallError("ppoll", err)
}
