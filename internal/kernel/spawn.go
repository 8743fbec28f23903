package kernel

import (
	"os"
	"runtime"
	"syscall"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"

	"ixlab/internal/kernel/bare"
)

// Spawn is a program that is ready to be started under a filter.
//
// Until it is traced, nothing kills the new process if the monitor dies. So it
// holds no copy of the listener, which would leave its calls waiting for ever,
// and it can end by a call that is never trapped. The child of
// syscall.ForkExec does neither.
type Spawn struct {
	path      *byte
	args, env []*byte
	user      *syscall.Credential
	files     unix.Rlimit
	blocked   Signals
	result    int // of the child's call that failed
}

// notStarted is the status of a process that could not execute its program, as the audit log shows it.
const notStarted = 253

// NewSpawn prepares to run path as user, or as the caller if that is nil.
// It is for a moment when no other thread opens files.
func NewSpawn(path string, args, env []string, user *syscall.Credential) (s *Spawn, err error) {
	s = &Spawn{user: user, blocked: ^Signals(0)}
	if s.path, err = syscall.BytePtrFromString(path); err != nil {
		return nil, err
	}
	if s.args, err = syscall.SlicePtrFromStrings(args); err != nil {
		return nil, err
	}
	if s.env, err = syscall.SlicePtrFromStrings(env); err != nil {
		return nil, err
	}
	// A timer makes the runtime open its poller, which Start's thread must have among its descriptors.
	time.AfterFunc(time.Hour, func() {}).Stop()

	var raised unix.Rlimit
	if err := unix.Getrlimit(unix.RLIMIT_NOFILE, &raised); err != nil {
		return nil, os.NewSyscallError("getrlimit", err)
	}
	bare.RestoreFileLimit()
	return s, os.NewSyscallError("prlimit", unix.Prlimit(0, unix.RLIMIT_NOFILE, &raised, &s.files))
}

// Start returns once the program has been executed, with every signal blocked,
// or its process has ended. It leaves the calling thread fit only to end.
func (s *Spawn) Start(l Listener) error {
	// Where a container refuses this, the process can outlast a killed monitor, but still runs nothing.
	_ = unix.CloseRange(uint(l), uint(l), unix.CLOSE_RANGE_UNSHARE)
	pid := s.fork()
	runtime.KeepAlive(s)
	if failure := min(pid, s.result); failure < 0 {
		return unix.Errno(-failure)
	}
	return nil
}

// fork keeps nothing on the stack, which the child may write over.
//
//go:nosplit
//go:norace
//go:noinline
func (s *Spawn) fork() (pid int) {
	bare.Call(unix.SYS_RT_SIGPROCMASK, unix.SIG_SETMASK, uintptr(unsafe.Pointer(&s.blocked)), 0, 8)
	if pid = bare.Vfork(); pid == 0 {
		s.result = s.exec()
		bare.Call(unix.SYS_EXIT_GROUP, notStarted, 0, 0, 0)
		bare.Call(unix.SYS_EXIT_GROUP, 0, 0, 0, 0) // the other is trapped, and fails without a monitor
	}
	return pid
}

//go:nosplit
//go:norace
//go:noinline
func (s *Spawn) exec() int {
	if r := bare.Call(unix.SYS_PRLIMIT64, 0, unix.RLIMIT_NOFILE, uintptr(unsafe.Pointer(&s.files)), 0); r < 0 {
		return r
	}
	if u := s.user; u != nil {
		if r := bare.Call(unix.SYS_SETGROUPS, uintptr(len(u.Groups)), uintptr(unsafe.Pointer(unsafe.SliceData(u.Groups))), 0, 0); r < 0 {
			return r
		}
		if r := bare.Call(unix.SYS_SETGID, uintptr(u.Gid), 0, 0, 0); r < 0 {
			return r
		}
		if r := bare.Call(unix.SYS_SETUID, uintptr(u.Uid), 0, 0, 0); r < 0 {
			return r
		}
	}
	return bare.Call(unix.SYS_EXECVE, uintptr(unsafe.Pointer(s.path)),
		uintptr(unsafe.Pointer(unsafe.SliceData(s.args))), uintptr(unsafe.Pointer(unsafe.SliceData(s.env))), 0)
}
