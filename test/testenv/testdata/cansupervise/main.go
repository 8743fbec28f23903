// Cansupervise exits 0 if the kernel lets it trace a child and install a
// seccomp filter with a listener. Otherwise it says what failed.
package main

import (
	"fmt"
	"os"
	"os/exec"
	"runtime"
	"unsafe"

	"golang.org/x/sys/unix"
)

func main() {
	if len(os.Args) > 1 { // the child, which lives until its input closes
		_, _ = os.Stdin.Read(make([]byte, 1))
		return
	}
	runtime.LockOSThread()
	child := exec.Command("/proc/self/exe", "child")
	input, err := child.StdinPipe()
	check("pipe", err)
	defer input.Close()
	check("start a child", child.Start())
	check("ptrace", unix.PtraceSeize(child.Process.Pid))

	check("no_new_privs", unix.Prctl(unix.PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0))
	allow := unix.SockFilter{Code: unix.BPF_RET | unix.BPF_K, K: unix.SECCOMP_RET_ALLOW}
	program := unix.SockFprog{Len: 1, Filter: &allow}
	const flags = unix.SECCOMP_FILTER_FLAG_NEW_LISTENER | unix.SECCOMP_FILTER_FLAG_WAIT_KILLABLE_RECV
	if _, _, errno := unix.Syscall(unix.SYS_SECCOMP, unix.SECCOMP_SET_MODE_FILTER, flags, uintptr(unsafe.Pointer(&program))); errno != 0 {
		check("seccomp listener", errno)
	}
}

func check(what string, err error) {
	if err != nil {
		fmt.Fprintf(os.Stderr, "%s: %v\n", what, err)
		os.Exit(1)
	}
}
