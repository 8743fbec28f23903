// Command timer makes system calls while a timer signal arrives every
// millisecond, with a handler that does not ask for calls to be restarted.
// It prints the calls that failed with EINTR.
package main

import (
	"fmt"
	"log"
	"os"
	"os/signal"
	"runtime"
	"syscall"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

func init() { runtime.LockOSThread() } // the kernel prefers the first thread for the signal

func must(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

// interruptCalls clears SA_RESTART from Go's handler for sig.
func interruptCalls(sig unix.Signal) {
	const restart = 0x10000000
	var action struct{ handler, flags, restorer, mask uint64 }
	_, _, errno := unix.RawSyscall6(unix.SYS_RT_SIGACTION, uintptr(sig), 0, uintptr(unsafe.Pointer(&action)), 8, 0, 0)
	if action.flags &^= restart; errno == 0 {
		_, _, errno = unix.RawSyscall6(unix.SYS_RT_SIGACTION, uintptr(sig), uintptr(unsafe.Pointer(&action)), 0, 8, 0, 0)
	}
	if errno != 0 {
		log.Fatal(errno)
	}
}

func main() {
	signal.Notify(make(chan os.Signal, 1), unix.SIGALRM)
	interruptCalls(unix.SIGALRM)
	var pipe [2]int
	must(unix.Pipe(pipe[:]))
	must(unix.Mkfifo("fifo", 0o600))
	file, err := unix.Open("file", unix.O_RDWR|unix.O_CREAT, 0o600)
	must(err)
	_, err = unix.Setitimer(unix.ItimerReal, unix.MakeItimerval(time.Millisecond, time.Millisecond))
	must(err)

	b := make([]byte, 1)
	count := func(_ int, err error) error { return err }
	closing := func(fd int, err error) error {
		if err != nil {
			return err
		}
		return unix.Close(fd)
	}
	twice := func(f func() error) error { // the second call looks just like the first
		if err := f(); err != nil {
			return err
		}
		return f()
	}
	for _, c := range []struct {
		name  string
		times int
		call  func() error
	}{
		{"stat", 3000, func() error { return unix.Stat("file", new(unix.Stat_t)) }},
		{"open and close", 2000, func() error { return closing(unix.Open("file", unix.O_RDONLY, 0)) }},
		{"dup and close", 1000, func() error { return closing(unix.Dup(file)) }},
		{"write a file", 3000, func() error { return count(unix.Write(file, b)) }},
		{"read a file", 3000, func() error { return count(unix.Read(file, b)) }},
		{"mkdir and rmdir", 500, func() error {
			if err := unix.Mkdir("d", 0o700); err != nil {
				return err
			}
			return unix.Rmdir("d")
		}},
		{"a pipe that is ready", 2000, func() error {
			if err := twice(func() error { return count(unix.Write(pipe[1], b)) }); err != nil {
				return err
			}
			return twice(func() error { return count(unix.Read(pipe[0], b)) })
		}},
		{"fork", 100, func() error {
			pid, err := syscall.ForkExec("/bin/true", []string{"true"}, nil)
			for err == nil && count(unix.Wait4(pid, nil, 0, nil)) == unix.EINTR {
			}
			return err
		}},
		{"read an empty pipe", 1, func() error { return count(unix.Read(pipe[0], b)) }},
		{"open a FIFO that has no writer", 1, func() error { return closing(unix.Open("fifo", unix.O_RDONLY, 0)) }},
	} {
		for range c.times {
			if err := c.call(); err != nil {
				fmt.Printf("%s: %v\n", c.name, err)
				break
			}
		}
	}
}
