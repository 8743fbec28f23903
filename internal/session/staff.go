package session

// The two kinds of labsh that serve a named session from within. Package monitor/visit says how they work together.

import (
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/signal"
	"slices"
	"syscall"

	"golang.org/x/sys/unix"

	"ixlab/internal/cli"
	"ixlab/internal/control"
	"ixlab/internal/kernel"
	"ixlab/internal/wire"
)

const (
	keeperFlag = "--keeper-of"
	usherFlag  = "--usher-of"

	// self is this very labsh, even if a new one has been installed since the session began.
	self = "/proc/self/exe"
)

// Serve runs a keeper or an usher, if that is what this process is.
func Serve() (status int, is bool) {
	if len(os.Args) != 3 || os.Args[1] != keeperFlag && os.Args[1] != usherFlag || !wire.InSession() {
		return 0, false
	}
	if os.Args[1] == keeperFlag {
		return keep(os.Args[2]), true
	}
	return usher(), true
}

// keep forks an usher at each ring, until it is killed.
func keep(name string) int {
	rung := make(chan os.Signal, 1)
	signal.Notify(rung, wire.Doorbell)
	_ = os.Chdir("/") // else it only keeps a directory busy
	for {             // the first ring may have come already
		// If this fails, the monitor rings again.
		if pid, err := syscall.ForkExec(self, []string{"labsh", usherFlag, name}, &syscall.ProcAttr{Files: []uintptr{0, 1, 2}}); err == nil {
			go awaitExit(pid)
		}
		<-rung
	}
}

func awaitExit(pid int) {
	for err := error(unix.EINTR); errors.Is(err, unix.EINTR); {
		_, err = unix.Wait4(pid, nil, 0, nil)
	}
}

// usher runs one command. The monitor reports the command's status, and the usher's own only if that could not be run.
func usher() int {
	reply, err := wire.Call(wire.Request{Op: wire.Admit})
	var order control.Join
	if err != nil || json.Unmarshal(reply.Payload, &order) != nil {
		return statusUnsupervised
	}
	files := make([]uintptr, slices.Max(append(order.Descriptors, unix.Stderr))+1)
	for i := range files {
		files[i] = ^uintptr(0) // closed
	}
	for i, number := range order.Descriptors {
		files[number] = uintptr(reply.Read[i])
	}
	pid, status, err := launch(&order, files)
	if err != nil {
		cli.Warn(os.NewFile(files[unix.Stderr], "standard error"), "labsh", err)
		return status
	}
	for _, fd := range reply.Read {
		if !order.Controlling || fd != int(files[unix.Stdin]) {
			unix.Close(fd)
		}
	}
	signal.Ignore(unix.SIGTTOU)
	awaitExit(pid)
	if order.Controlling { // when its leader ends, a terminal hangs up the group in front, where servers may be left
		_ = unix.IoctlSetPointerInt(int(files[unix.Stdin]), unix.TIOCSPGRP, os.Getpid()) // else it has been hung up already
	}
	return 0
}

// launch takes on the command's surroundings, and forks its first process.
func launch(order *control.Join, files []uintptr) (pid, status int, err error) {
	for _, sig := range kernel.Relayed { // one that is caught here is not ignored there, whatever the session began with
		if slices.Contains(order.Ignored, int(sig)) {
			signal.Ignore(sig)
		} else {
			signal.Notify(make(chan os.Signal, 1), sig)
		}
	}
	unix.Umask(order.Umask)
	attributes := &syscall.ProcAttr{Env: control.Convert[string](order.Env), Files: files, Sys: &syscall.SysProcAttr{Setpgid: true}}
	if _, err = unix.Setsid(); err == nil && order.Controlling {
		attributes.Sys.Foreground, attributes.Sys.Ctty = true, int(files[unix.Stdin])
		err = unix.IoctlSetInt(attributes.Sys.Ctty, unix.TIOCSCTTY, 0)
	}
	if err != nil {
		return 0, statusUnsupervised, fmt.Errorf("cannot give the command its terminal: %w", err)
	}
	if err := unix.Chdir(string(order.Directory)); err != nil {
		return 0, statusRefused, fmt.Errorf("the session cannot enter %s: %w", cli.Quote(string(order.Directory)), err)
	}
	path, args := self, control.Convert[string](order.Args)
	if !order.Labsh {
		if err = os.Setenv("PATH", variable(attributes.Env, "PATH")); err == nil {
			path, err = findProgram(args[0])
		}
	}
	if err == nil && !order.Labsh && isBareScript(path) {
		path, args = scriptShell, scriptArgs(path, args)
	}
	if err == nil {
		pid, err = syscall.ForkExec(path, args, attributes)
	}
	if err != nil {
		status, err = execFailure(string(order.Args[0]), err)
	}
	return pid, status, err
}
