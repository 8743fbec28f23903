package kernel

import (
	"errors"
	"fmt"
	"math"
	"sync"
	"unsafe"

	"golang.org/x/sys/unix"
)

// Listener receives the calls that a filter traps; see seccomp_unotify(2).
type Listener int

// Notification is struct seccomp_notif: one trapped call, waiting for its answer.
type Notification struct {
	ID     uint64
	TID    uint32
	Spoilt uint32 // flags, of which the kernel defines none; see the bell
	Number int32
	_      uint32
	_      uint64
	Args   [6]uint64
}

type response struct {
	id    uint64
	value int64
	errno int32
	flags uint32
}

type addFD struct {
	id                            uint64
	flags, source, newFD, fdFlags uint32
}

// Install puts filter on the calling thread, for good, and returns its
// listener. Once received, a call waits for its answer through any signal but
// a fatal one, so that what the monitor does for it is never done twice.
func Install(filter []unix.SockFilter) (Listener, error) {
	if err := unix.Prctl(unix.PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0); err != nil {
		return -1, fmt.Errorf("cannot set no_new_privs: %w; allow prctl in the seccomp profile of this container or service", err)
	}
	program := unix.SockFprog{Len: uint16(len(filter)), Filter: &filter[0]}
	const flags = unix.SECCOMP_FILTER_FLAG_NEW_LISTENER | unix.SECCOMP_FILTER_FLAG_WAIT_KILLABLE_RECV
	fd, _, errno := unix.RawSyscall(unix.SYS_SECCOMP, unix.SECCOMP_SET_MODE_FILTER, flags, uintptr(unsafe.Pointer(&program)))
	switch errno {
	case 0:
		return Listener(fd), nil
	case unix.EBUSY:
		return -1, errors.New("another supervisor already holds this process's seccomp listener; start labsh outside it, or in a container that intercepts no system calls")
	default:
		return -1, fmt.Errorf("no seccomp user notification here: %w; use Linux 5.19 or later, and allow the seccomp call in any container's profile", errno)
	}
}

// WakeInStep asks the kernel to run the monitor and its callers on one
// processor in turn. Kernels before 6.6 cannot, and are only slower.
func (l Listener) WakeInStep() {
	_ = unix.IoctlSetInt(int(l), unix.SECCOMP_IOCTL_NOTIF_SET_FLAGS, unix.SECCOMP_USER_NOTIF_FD_SYNC_WAKE_UP)
}

func (l Listener) ioctl(request uintptr, arg unsafe.Pointer) (int, unix.Errno) {
	n, _, errno := unix.RawSyscall(unix.SYS_IOCTL, uintptr(l), request, uintptr(arg))
	return int(n), errno
}

// Take is Receive for a thread that does not have the bell. It reports false if no call came after all.
func (l Listener) Take(n *Notification) bool {
	*n = Notification{}
	_, _, errno := unix.Syscall(unix.SYS_IOCTL, uintptr(l), unix.SECCOMP_IOCTL_NOTIF_RECV, uintptr(unsafe.Pointer(n)))
	return errno == 0
}

// Waits reports whether a call that has been received still waits for its answer.
func (l Listener) Waits(id uint64) bool {
	for {
		if _, errno := l.ioctl(unix.SECCOMP_IOCTL_NOTIF_ID_VALID, unsafe.Pointer(&id)); errno != unix.EINTR {
			return errno == 0
		}
	}
}

// send fails only if the caller has been killed, and then no answer is owed.
func (l Listener) send(r response) {
	for {
		if _, errno := l.ioctl(unix.SECCOMP_IOCTL_NOTIF_SEND, unsafe.Pointer(&r)); errno != unix.EINTR {
			return
		}
	}
}

// Continue lets the kernel run the call.
func (l Listener) Continue(id uint64) {
	l.send(response{id: id, flags: unix.SECCOMP_USER_NOTIF_FLAG_CONTINUE})
}

// Return ends the call with value, without running it.
func (l Listener) Return(id uint64, value int64) { l.send(response{id: id, value: value}) }

// Fail ends the call with errno, without running it.
func (l Listener) Fail(id uint64, errno unix.Errno) { l.send(response{id: id, errno: -int32(errno)}) }

// Give copies fd into the caller's table and returns its number there. With
// answer, that number also ends the call.
func (l Listener) Give(id uint64, fd int, cloexec, answer bool) (int, error) {
	add := addFD{id: id, source: uint32(fd)}
	if cloexec {
		add.fdFlags = unix.O_CLOEXEC
	}
	if answer {
		add.flags = unix.SECCOMP_ADDFD_FLAG_SEND
	}
	return l.add(add)
}

func (l Listener) add(add addFD) (int, error) {
	// A signal to the monitor during this wait would leave the call marked as
	// answered, with result 0 and no descriptor.
	all, old := ^uint64(0), uint64(0)
	changeSignalMask(unix.SIG_SETMASK, &all, &old)
	n, errno := l.ioctl(unix.SECCOMP_IOCTL_NOTIF_ADDFD, unsafe.Pointer(&add))
	changeSignalMask(unix.SIG_SETMASK, &old, nil)
	if errno != 0 {
		return -1, errno
	}
	return n, nil
}

func changeSignalMask(how uintptr, set, old *uint64) {
	_, _, _ = unix.RawSyscall6(unix.SYS_RT_SIGPROCMASK, how,
		uintptr(unsafe.Pointer(set)), uintptr(unsafe.Pointer(old)), 8, 0, 0)
}

// Hasty reports whether a signal can make this kernel forget an answer and
// start the call again, as before commit cce436aafc2a in Linux 6.18.
var Hasty = sync.OnceValue(func() bool {
	var name unix.Utsname
	var major, minor int
	_ = unix.Uname(&name) // a release that cannot be read counts as old
	_, _ = fmt.Sscanf(unix.ByteSliceToString(name.Release[:]), "%d.%d", &major, &minor)
	return major < 6 || major == 6 && minor < 18
})

// Pin makes sure that the answer to a call will be heard. It has the caller
// try to take a descriptor under an impossible number: once that has failed,
// the caller is in the wait that only a fatal signal ends.
func (l Listener) Pin(id uint64) {
	if Hasty() {
		_, _ = l.add(addFD{id: id, flags: unix.SECCOMP_ADDFD_FLAG_SETFD, source: uint32(l), newFD: math.MaxInt32})
	}
}
