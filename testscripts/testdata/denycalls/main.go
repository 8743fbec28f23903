// Denycalls runs a program as if the system lacked a feature:
//
//	denycalls PLACE PROGRAM [ARG...]
//
// The places are the keys of the table below.
package main

import (
	"log"
	"os"
	"os/exec"
	"runtime"
	"slices"
	"unsafe"

	"golang.org/x/sys/unix"
)

// A denial fails the calls from one number to another, or only those with a value in their second argument.
// With no errno, it kills the caller.
type denial struct {
	first, last, second uint32
	errno               unix.Errno
}

func deny(errno unix.Errno, calls ...uint32) (list []denial) {
	for _, call := range calls {
		list = append(list, denial{first: call, last: call, errno: errno})
	}
	return list
}

// docker is what its default profile does to the calls that labsh could want, with --cap-add SYS_PTRACE.
var docker = slices.Concat(
	deny(unix.EPERM, unix.SYS_UNSHARE, unix.SYS_SETNS, unix.SYS_MOUNT, unix.SYS_KEYCTL, unix.SYS_BPF, unix.SYS_OPEN_BY_HANDLE_AT),
	deny(unix.ENOSYS, unix.SYS_CLONE3),
	[]denial{{first: unix.SYS_SETXATTRAT, last: 1<<32 - 1, errno: unix.ENOSYS}},
)

var places = map[string][]denial{
	"seccomp":      deny(unix.ENOSYS, unix.SYS_SECCOMP),
	"ptrace":       deny(unix.EPERM, unix.SYS_PTRACE),
	"ptrace-kills": deny(0, unix.SYS_PTRACE),
	"memory":       deny(unix.EPERM, unix.SYS_PROCESS_VM_READV),
	"attributes":   deny(unix.EOPNOTSUPP, unix.SYS_SETXATTR, unix.SYS_LSETXATTR, unix.SYS_FSETXATTR, unix.SYS_SETXATTRAT),

	"docker":        slices.Concat(docker, deny(unix.EPERM, unix.SYS_PIDFD_GETFD)),
	"docker-ptrace": docker,

	"linux-5.19": {
		{first: unix.SYS_CACHESTAT, last: 1023, errno: unix.ENOSYS},
		{unix.SYS_PIDFD_OPEN, unix.SYS_PIDFD_OPEN, unix.O_EXCL, unix.EINVAL}, // PIDFD_THREAD
		{unix.SYS_IOCTL, unix.SYS_IOCTL, unix.SECCOMP_IOCTL_NOTIF_SET_FLAGS, unix.EINVAL},
	},
}

func (d denial) code() []unix.SockFilter {
	const number, second, jump = 0, 24, unix.BPF_JMP | unix.BPF_K
	load := func(offset uint32) unix.SockFilter {
		return unix.SockFilter{Code: unix.BPF_LD | unix.BPF_W | unix.BPF_ABS, K: offset}
	}
	end := []unix.SockFilter{{Code: unix.BPF_RET | unix.BPF_K, K: unix.SECCOMP_RET_ERRNO | uint32(d.errno)}}
	if d.errno == 0 {
		end[0].K = unix.SECCOMP_RET_KILL_PROCESS
	}
	if d.second != 0 {
		end = append([]unix.SockFilter{load(second), {Code: jump | unix.BPF_JEQ, K: d.second, Jf: 1}}, end...)
	}
	return append([]unix.SockFilter{
		load(number),
		{Code: jump | unix.BPF_JGE, K: d.first, Jf: uint8(len(end) + 1)},
		{Code: jump | unix.BPF_JGT, K: d.last, Jt: uint8(len(end))},
	}, end...)
}

func main() {
	if len(os.Args) < 3 || places[os.Args[1]] == nil {
		log.Fatal("usage: denycalls PLACE PROGRAM [ARG...]")
	}
	path, err := exec.LookPath(os.Args[2])
	if err != nil {
		log.Fatal(err)
	}
	var filter []unix.SockFilter
	for _, d := range places[os.Args[1]] {
		filter = append(filter, d.code()...)
	}
	filter = append(filter, unix.SockFilter{Code: unix.BPF_RET | unix.BPF_K, K: unix.SECCOMP_RET_ALLOW})
	program := unix.SockFprog{Len: uint16(len(filter)), Filter: &filter[0]}

	runtime.LockOSThread()
	if err := unix.Prctl(unix.PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0); err != nil {
		log.Fatal(err)
	}
	if _, _, errno := unix.Syscall(unix.SYS_SECCOMP, unix.SECCOMP_SET_MODE_FILTER, 0, uintptr(unsafe.Pointer(&program))); errno != 0 {
		log.Fatal(errno)
	}
	log.Fatal(unix.Exec(path, os.Args[2:], os.Environ()))
}
