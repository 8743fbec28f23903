package namespace

// Two overlay mounts cannot share an upper directory, so a second session takes a
// copy of the first one's mount. Only a process in the first one's namespaces can
// make that copy, and only the outer labsh, which is in their parent, can enter them.
// The first session need not take part, so it may be stopped.

import (
	"errors"
	"fmt"
	"os"
	"runtime"
	"unsafe"

	"golang.org/x/sys/unix"

	"ixlab/internal/kernel/bare"
)

// lend answers each Borrow of the inner labsh, and its WantHeir.
func lend(socket int) {
	runtime.LockOSThread()
	for {
		request, _, _ := receive(socket)
		if request == heirRequest {
			startHeir()
			continue
		}
		var pid, fd int
		if _, err := fmt.Sscan(request, &pid, &fd); err != nil {
			return
		}
		if err := sendCopy(socket, pid, fd); err != nil {
			_ = send(socket, err.Error()) // else the inner labsh has gone
		}
	}
}

// A visit is the work of a child that enters another labsh's namespaces.
type visit struct {
	process, namespaces, mount, socket uintptr

	message      unix.Msghdr
	sent         *int32 // the place of the descriptor in message
	empty        [1]byte
	all, blocked uint64 // sets of signals
	result       int    // of the child's last call
}

func sendCopy(socket, pid, fd int) error {
	process, err := unix.PidfdOpen(pid, 0)
	if err != nil {
		return os.NewSyscallError("pidfd_open", err)
	}
	defer unix.Close(process)
	mount, err := unix.PidfdGetfd(process, fd, 0)
	if err != nil {
		return os.NewSyscallError("pidfd_getfd", err)
	}
	defer unix.Close(mount)
	v := &visit{process: uintptr(process), namespaces: unix.CLONE_NEWNS, mount: uintptr(mount), socket: uintptr(socket), all: ^uint64(0)}
	if os.Geteuid() != 0 {
		v.namespaces |= unix.CLONE_NEWUSER
	}
	control := unix.UnixRights(0)
	v.sent = (*int32)(unsafe.Pointer(&control[unix.CmsgLen(0)]))
	v.message = unix.Msghdr{Iov: &unix.Iovec{Base: &v.empty[0], Len: 1}, Iovlen: 1, Control: &control[0], Controllen: uint64(len(control))}
	child := v.fork()
	runtime.KeepAlive(v)
	for err = unix.EINTR; child > 0 && errors.Is(err, unix.EINTR); {
		_, err = unix.Wait4(child, nil, 0, nil)
	}
	if failure := min(child, v.result); failure < 0 {
		return unix.Errno(-failure)
	}
	return nil
}

// fork keeps nothing on the stack, which the child may write over.
//
//go:nosplit
//go:norace
//go:noinline
func (v *visit) fork() (child int) {
	bare.Call(unix.SYS_RT_SIGPROCMASK, unix.SIG_SETMASK, uintptr(unsafe.Pointer(&v.all)), uintptr(unsafe.Pointer(&v.blocked)), 8)
	if child = bare.Vfork(); child == 0 {
		v.result = v.run()
		bare.Call(unix.SYS_EXIT_GROUP, 0, 0, 0, 0)
	}
	bare.Call(unix.SYS_RT_SIGPROCMASK, unix.SIG_SETMASK, uintptr(unsafe.Pointer(&v.blocked)), 0, 8)
	return child
}

//go:nosplit
//go:norace
//go:noinline
func (v *visit) run() int {
	if r := bare.Call(unix.SYS_SETNS, v.process, v.namespaces, 0, 0); r < 0 {
		return r
	}
	tree := bare.Call(unix.SYS_OPEN_TREE, v.mount, uintptr(unsafe.Pointer(&v.empty)), unix.OPEN_TREE_CLONE|unix.AT_EMPTY_PATH, 0)
	if tree < 0 {
		return tree
	}
	*v.sent = int32(tree)
	return bare.Call(unix.SYS_SENDMSG, v.socket, uintptr(unsafe.Pointer(&v.message)), unix.MSG_NOSIGNAL, 0)
}
