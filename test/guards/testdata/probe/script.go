package main

import (
	"os"
	"syscall"

	"golang.org/x/sys/unix"
)

// A step is one system call of a script. Go code cannot run in the child of a
// bare fork or vfork, but a script can: it needs no stack and no runtime.
type step struct {
	number uintptr
	args   [6]uintptr
	result int
}

// interpret runs steps up to the one numbered -1. The child of a clone goes on
// at the steps that the clone's last argument points to.
func interpret(first *step)

func call(number uintptr, args ...uintptr) step {
	s := step{number: number}
	copy(s.args[:], args)
	return s
}

// Flags of clone.
const (
	asFork   = uintptr(unix.SIGCHLD)
	asVfork  = asFork | unix.CLONE_VM | unix.CLONE_VFORK
	asThread = unix.CLONE_VM | unix.CLONE_FS | unix.CLONE_FILES | unix.CLONE_SIGHAND | unix.CLONE_THREAD
)

// child returns a step that starts a process or thread, which runs steps and exits.
func child(flags uintptr, steps ...step) step {
	steps = append(steps, call(unix.SYS_EXIT, 0))
	return call(unix.SYS_CLONE, flags, 0, 0, 0, 0, address(&steps[0]))
}

// launch runs a step made by child, and returns the new process.
func launch(clone step) int {
	script := [2]step{clone, {number: minusOne}}
	if interpret(&script[0]); script[0].result < 0 {
		check(unix.Errno(-script[0].result))
	}
	return script[0].result
}

// readSecret returns a step that reads the secret to an address.
func readSecret(to uintptr) step {
	return call(unix.SYS_PREAD64, uintptr(open("secret", unix.O_RDONLY)), to, size, 0)
}

func forkExec(program string, args []string, files []uintptr) (int, error) {
	return syscall.ForkExec(program, args, &syscall.ProcAttr{Env: os.Environ(), Files: files})
}
