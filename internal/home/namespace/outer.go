// Package namespace gives labsh a mount namespace of its own.
//
// A process with threads cannot enter a user namespace, and a Go program always
// has threads. So the labsh that the user ran, the outer one, starts an inner
// labsh in new namespaces, with the same arguments. The inner one becomes the
// monitor. The outer one stands for it towards the caller.
package namespace

import (
	"errors"
	"fmt"
	"os"
	"os/signal"
	"runtime"
	"strconv"
	"syscall"

	"golang.org/x/sys/unix"

	"ixlab/internal/kernel"
)

// channelsVariable tells the inner labsh its two descriptors: a socket for its
// requests, and a pipe on which each byte is a signal that the outer one got.
const channelsVariable = "IXLAB_OUTER"

// entered is the inner labsh's first message, unless that is why it cannot mount.
const entered = "entered"

// overlayCapabilities are those that overlayfs needs of whoever mounts it. They
// reach only the user's own files.
var overlayCapabilities = []uintptr{unix.CAP_SYS_ADMIN, unix.CAP_DAC_OVERRIDE, unix.CAP_DAC_READ_SEARCH, unix.CAP_FOWNER, unix.CAP_CHOWN, unix.CAP_FSETID}

// Run runs the inner labsh to its end, and returns its exit status. An error
// says why this machine gives it no namespace; nothing has been done then.
func Run() (status int, refusal error) {
	runtime.LockOSThread() // the inner labsh is killed when this thread ends
	defer runtime.UnlockOSThread()
	inherited := Inherited()
	requests, err := unix.Socketpair(unix.AF_UNIX, unix.SOCK_SEQPACKET|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return 0, err
	}
	defer unix.Close(requests[0])
	var signals [2]int
	if err := unix.Pipe2(signals[:], unix.O_CLOEXEC); err != nil {
		unix.Close(requests[1])
		return 0, err
	}
	defer unix.Close(signals[1])
	pid, err := start(requests[1], signals[0])
	if err != nil {
		return 0, err
	}
	heard := make(chan os.Signal, 2*len(kernel.Relayed))
	if said, _, _ := receive(requests[0]); said != entered {
		ended := await(pid)
		if said == "" { // it has failed sooner, and said why
			return ended, nil
		}
		return 0, errors.New(said)
	}
	for _, sig := range kernel.Relayed {
		signal.Notify(heard, sig)
	}
	go func() {
		for sig := range heard {
			_, _ = unix.Write(signals[1], []byte{byte(sig.(syscall.Signal))}) // it fails once the session is over
		}
	}()
	release(inherited)
	go lend(requests[0])
	return await(pid), nil
}

// start closes the two descriptors, once the inner labsh has them.
func start(requests, signals int) (pid int, err error) {
	for _, fd := range []int{requests, signals} {
		defer unix.Close(fd)
		if _, err := unix.FcntlInt(uintptr(fd), unix.F_SETFD, 0); err != nil {
			return 0, err
		}
	}
	self, err := os.Executable()
	if err != nil {
		return 0, err
	}
	attributes := &syscall.SysProcAttr{Cloneflags: unix.CLONE_NEWNS, Pdeathsig: unix.SIGKILL}
	if uid, gid := os.Geteuid(), os.Getegid(); uid != 0 {
		attributes.Cloneflags |= unix.CLONE_NEWUSER
		attributes.UidMappings = []syscall.SysProcIDMap{{ContainerID: uid, HostID: uid, Size: 1}}
		attributes.GidMappings = []syscall.SysProcIDMap{{ContainerID: gid, HostID: gid, Size: 1}}
		attributes.AmbientCaps = overlayCapabilities
	}
	env := append(os.Environ(), fmt.Sprintf("%s=%d %d", channelsVariable, requests, signals))
	return syscall.ForkExec(self, os.Args, &syscall.ProcAttr{Env: env, Files: []uintptr{0, 1, 2}, Sys: attributes})
}

// Inherited returns the descriptors that labsh was given, and so passes on.
func Inherited() (fds []int) {
	entries, _ := os.ReadDir("/proc/self/fd") // the monitor says so if /proc is missing
	for _, entry := range entries {
		fd, _ := strconv.Atoi(entry.Name())
		if flags, err := unix.FcntlInt(uintptr(fd), unix.F_GETFD, 0); err == nil && flags&unix.FD_CLOEXEC == 0 {
			fds = append(fds, fd)
		}
	}
	return fds
}

// release lets the session alone decide when a reader sees the end of a pipe.
func release(inherited []int) {
	for _, fd := range inherited {
		if fd != unix.Stderr {
			unix.Close(fd)
		}
	}
}

// await stops when the inner labsh does, so that the caller's shell sees the
// job stop, and dies of a Ctrl-C if the inner one has.
func await(pid int) int {
	for {
		var status unix.WaitStatus
		switch _, err := unix.Wait4(pid, &status, unix.WUNTRACED, nil); {
		case errors.Is(err, unix.EINTR):
		case err != nil:
			return statusLost
		case status.Stopped():
			_ = unix.Tgkill(unix.Getpid(), unix.Gettid(), unix.SIGSTOP) // returns at SIGCONT
			_ = unix.Kill(pid, unix.SIGCONT)                            // not yet reaped
		case status.Signaled():
			if status.Signal() == unix.SIGINT {
				dismissHeir()
				kernel.DieOf(unix.SIGINT)
			}
			return 128 + int(status.Signal())
		default:
			dismissHeir()
			return status.ExitStatus()
		}
	}
}

// statusLost is labsh's status for a session that could not be supervised.
const statusLost = 125

// receive reads one message, and the descriptor that came with it or else -1. At the end it returns "".
func receive(socket int) (text string, fd int, err error) {
	data, control := make([]byte, 4096), make([]byte, unix.CmsgSpace(4))
	var n, controlLength int
	for err = unix.EINTR; errors.Is(err, unix.EINTR); {
		n, controlLength, _, _, err = unix.Recvmsg(socket, data, control, unix.MSG_CMSG_CLOEXEC)
	}
	if err != nil {
		return "", -1, err
	}
	fd = -1
	if messages, _ := unix.ParseSocketControlMessage(control[:controlLength]); len(messages) > 0 {
		if fds, _ := unix.ParseUnixRights(&messages[0]); len(fds) > 0 {
			fd = fds[0]
		}
	}
	return string(data[:n]), fd, nil
}

func send(socket int, text string) error {
	return unix.Sendmsg(socket, []byte(text), nil, nil, unix.MSG_NOSIGNAL)
}
