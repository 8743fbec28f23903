package namespace

import (
	"errors"
	"fmt"
	"os"
	"runtime"
	"syscall"
	"unsafe"

	"golang.org/x/sys/unix"
)

// An Inner is the inner labsh's hold on its namespace.
type Inner struct {
	// Signals are those that the outer labsh has been sent.
	Signals <-chan unix.Signal

	requests int
	work     chan func()
}

// Enter returns nil in any but an inner labsh. If the inner one may not mount
// after all, as under Ubuntu's AppArmor rules, it tells the outer one and exits.
//
// Afterwards only the thread behind Do has capabilities in effect, unless the user is root.
func Enter() *Inner {
	var requests, signals int
	if _, err := fmt.Sscanf(os.Getenv(channelsVariable), "%d %d", &requests, &signals); err != nil || !isOfParent(requests) {
		return nil
	}
	_ = os.Unsetenv(channelsVariable) // the name is good
	unix.CloseOnExec(requests)
	unix.CloseOnExec(signals)
	err := os.NewSyscallError("mount", unix.Mount("", "/", "", unix.MS_REC|unix.MS_SLAVE, ""))
	if err == nil && os.Geteuid() != 0 {
		err = setAsideCapabilities()
	}
	if err != nil {
		_ = send(requests, err.Error()) // else the outer labsh has gone
		os.Exit(statusLost)
	}
	if send(requests, entered) != nil {
		os.Exit(statusLost)
	}
	heard := make(chan unix.Signal)
	in := &Inner{Signals: heard, requests: requests, work: make(chan func())}
	go hear(signals, heard)
	ready := make(chan struct{})
	go in.serve(ready)
	<-ready
	return in
}

// isOfParent reports whether the parent process made a socket. A stray
// variable must not have labsh change the mounts of the user's own namespace.
func isOfParent(socket int) bool {
	peer, err := unix.GetsockoptUcred(socket, unix.SOL_SOCKET, unix.SO_PEERCRED)
	return err == nil && int(peer.Pid) == os.Getppid()
}

// hear passes on signals, and ends this process if the outer one has died.
func hear(pipe int, heard chan<- unix.Signal) {
	for sig := make([]byte, 1); ; {
		if n, err := unix.Read(pipe, sig); n == 1 {
			heard <- unix.Signal(sig[0])
		} else if !errors.Is(err, unix.EINTR) {
			_ = unix.Kill(os.Getpid(), unix.SIGKILL) // it is our own process
			return
		}
	}
}

// setAsideCapabilities leaves every thread its capabilities as merely permitted.
// They are then of no use to it, and no program that it starts inherits them.
func setAsideCapabilities() error {
	header, data := &unix.CapUserHeader{Version: unix.LINUX_CAPABILITY_VERSION_3}, new([2]unix.CapUserData)
	if err := unix.Capget(header, &data[0]); err != nil {
		return os.NewSyscallError("capget", err)
	}
	for i := range data {
		data[i].Effective, data[i].Inheritable = 0, 0
	}
	if _, _, errno := syscall.AllThreadsSyscall(unix.SYS_CAPSET, uintptr(unsafe.Pointer(header)), uintptr(unsafe.Pointer(data)), 0); errno == unix.ENOTSUP {
		return errors.New("this labsh was built with cgo; build it with make")
	} else if errno != 0 {
		return os.NewSyscallError("capset", errno)
	}
	return nil
}

// serve is the thread that mounts.
func (in *Inner) serve(ready chan<- struct{}) {
	runtime.LockOSThread()
	header, data := &unix.CapUserHeader{Version: unix.LINUX_CAPABILITY_VERSION_3}, new([2]unix.CapUserData)
	if unix.Capget(header, &data[0]) == nil {
		data[0].Effective, data[1].Effective = data[0].Permitted, data[1].Permitted
		_ = unix.Capset(header, &data[0]) // else each mount fails, with its own error
	}
	close(ready)
	for f := range in.work {
		f()
	}
}

// Do runs f on a thread that may mount, and waits for it. One f runs at a time.
func (in *Inner) Do(f func() error) error {
	done := make(chan error)
	in.work <- func() { done <- f() }
	return <-done
}

// Borrow returns a detached copy of the mount that is descriptor fd of another inner labsh.
func (in *Inner) Borrow(pid, fd int) (mount int, err error) {
	if err := send(in.requests, fmt.Sprint(pid, fd)); err != nil {
		return -1, err
	}
	said, mount, err := receive(in.requests)
	if err == nil && mount == -1 {
		err = fmt.Errorf("sharing it with the labsh of process %d: %s", pid, said)
	}
	return mount, err
}
