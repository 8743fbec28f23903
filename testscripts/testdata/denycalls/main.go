// Denycalls runs a program as if the system lacked a feature:
//
//	denycalls seccomp|ptrace|attributes PROGRAM [ARG...]
//
// With attributes, no file system takes new extended attributes.
package main

import (
	"log"
	"os"
	"os/exec"
	"runtime"
	"unsafe"

	"golang.org/x/sys/unix"
)

var features = map[string]struct {
	errno unix.Errno
	calls []uint32
}{
	"seccomp":    {unix.ENOSYS, []uint32{unix.SYS_SECCOMP}},
	"ptrace":     {unix.EPERM, []uint32{unix.SYS_PTRACE}},
	"attributes": {unix.EOPNOTSUPP, []uint32{unix.SYS_SETXATTR, unix.SYS_LSETXATTR, unix.SYS_FSETXATTR, unix.SYS_SETXATTRAT}},
}

func main() {
	if len(os.Args) < 3 || features[os.Args[1]].calls == nil {
		log.Fatal("usage: denycalls seccomp|ptrace|attributes PROGRAM [ARG...]")
	}
	feature := features[os.Args[1]]
	path, err := exec.LookPath(os.Args[2])
	if err != nil {
		log.Fatal(err)
	}

	filter := []unix.SockFilter{{Code: unix.BPF_LD | unix.BPF_W | unix.BPF_ABS}} // the call's number
	for _, call := range feature.calls {
		filter = append(filter,
			unix.SockFilter{Code: unix.BPF_JMP | unix.BPF_JEQ | unix.BPF_K, K: call, Jf: 1},
			unix.SockFilter{Code: unix.BPF_RET | unix.BPF_K, K: unix.SECCOMP_RET_ERRNO | uint32(feature.errno)})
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
