package main

import (
	"errors"
	"os"
	"os/exec"
	"os/signal"
	"runtime"
	"strconv"
	"syscall"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"

	"ixlab/pkg/ix"
)

const (
	readyFD, holdFD = 5, 6 // in a child
	patience        = time.Minute
)

var (
	child              int
	awaitFD, releaseFD int
	signals            = make(chan os.Signal, 8)
	errTimeout         = errors.New("timeout")
)

var processSteps = map[string]step{
	"spawn":   func(args []string) (string, error) { return "", spawn(args) },
	"ready":   func([]string) (string, error) { return "", unix.Close(readyFD) },
	"await":   func([]string) (string, error) { return "", awaitClose(awaitFD) },
	"release": func([]string) (string, error) { return "", unix.Close(releaseFD) },
	"hold":    func([]string) (string, error) { return "", awaitClose(holdFD) },
	"exit": func(args []string) (string, error) {
		os.Exit(number(args[0]))
		return "", nil
	},
	// wait4 and waitid give the child's exit status, or the name of its signal.
	// Any status but 0 is a failure.
	"wait4":  wait4,
	"waitid": waitid,
	// execve:PATH:ARG0... passes no environment, and execve-env passes one variable.
	"execve":     func(args []string) (string, error) { return "", unix.Exec(args[0], args[1:], nil) },
	"execve-env": func(args []string) (string, error) { return "", unix.Exec(args[0], args[1:], []string{"A=1"}) },
	// kill:WHO:SIGNAL takes a number, "self", "child" or "parent".
	"kill": func(args []string) (string, error) {
		return "", unix.Kill(processID(args[0]), unix.SignalNum(args[1]))
	},
	"tgkill": func(args []string) (string, error) {
		return "", unix.Tgkill(processID(args[0]), processID(args[0]), unix.SignalNum(args[1]))
	},
	"pidfd_send_signal": func(args []string) (string, error) {
		pidfd, err := unix.PidfdOpen(processID(args[0]), 0)
		if err != nil {
			return "", err
		}
		return "", unix.PidfdSendSignal(pidfd, unix.SignalNum(args[1]), nil, 0)
	},
	// pester:SIGNAL has another thread send that signal to this one, again and again.
	"pester": func(args []string) (string, error) {
		pid, tid := unix.Getpid(), unix.Gettid()
		go func() {
			for unix.Tgkill(pid, tid, unix.SignalNum(args[0])) == nil {
				runtime.Gosched()
			}
		}()
		time.Sleep(10 * time.Millisecond)
		return "", nil
	},
	"catch": func(args []string) (string, error) {
		signal.Notify(signals, unix.SignalNum(args[0]))
		return "", nil
	},
	"caught": caught,
	// proc:WHO:NAME gives openat a file of that process.
	"proc": func(args []string) (string, error) {
		return calls["openat"]([]string{procPath(args)})
	},
	"proc-write": func(args []string) (string, error) {
		return calls["openat-write"]([]string{procPath(args)})
	},
}

func procPath(args []string) string {
	return "/proc/" + strconv.Itoa(processID(args[0])) + "/" + args[1]
}

func processID(who string) int {
	switch who {
	case "self":
		return os.Getpid()
	case "parent":
		return os.Getppid()
	case "child":
		if child == 0 {
			fail("there is no child")
		}
		return child
	}
	return number(who)
}

func spawn(argv []string) error {
	program, err := exec.LookPath(argv[0])
	if err != nil {
		return err
	}
	var ready, hold [2]int
	if err := errors.Join(unix.Pipe2(ready[:], unix.O_CLOEXEC), unix.Pipe2(hold[:], unix.O_CLOEXEC)); err != nil {
		return err
	}
	files := []uintptr{0, 1, 2, uintptr(current), uintptr(other), uintptr(ready[1]), uintptr(hold[0])}
	child, err = syscall.ForkExec(program, argv, &syscall.ProcAttr{Env: os.Environ(), Files: files})
	awaitFD, releaseFD = ready[0], hold[1]
	return errors.Join(err, unix.Close(ready[1]), unix.Close(hold[0]))
}

func awaitClose(pipe int) error {
	for {
		n, err := unix.Poll([]unix.PollFd{{Fd: int32(pipe), Events: unix.POLLIN}}, int(patience.Milliseconds()))
		if n == 0 && err == nil {
			return errTimeout
		} else if err != unix.EINTR {
			return err
		}
	}
}

func ended(exited bool, status int) (string, error) {
	switch {
	case !exited:
		return "", errors.New(unix.SignalName(unix.Signal(status)))
	case status != 0:
		return "", errors.New(strconv.Itoa(status))
	}
	return "0", nil
}

func wait4([]string) (string, error) {
	var status unix.WaitStatus
	if _, err := unix.Wait4(child, &status, 0, nil); err != nil {
		return "", err
	}
	switch {
	case status.CoreDump():
		return "", errors.New("core dumped")
	case status.Signaled():
		return ended(false, int(status.Signal()))
	}
	return ended(true, status.ExitStatus())
}

func waitid([]string) (string, error) {
	const exited, statusOffset = 1, 24 // CLD_EXITED; si_status
	var info unix.Siginfo
	if err := unix.Waitid(unix.P_PID, child, &info, unix.WEXITED, nil); err != nil {
		return "", err
	}
	return ended(info.Code == exited, int(*(*int32)(unsafe.Add(unsafe.Pointer(&info), statusOffset))))
}

// caught gives the next signal of those that catch and notify asked for.
func caught([]string) (string, error) {
	select {
	case s := <-signals:
		if s == ix.SIGLAB {
			return "SIGLAB", nil
		}
		return unix.SignalName(s.(unix.Signal)), nil
	case <-time.After(patience):
		return "", errTimeout
	}
}
