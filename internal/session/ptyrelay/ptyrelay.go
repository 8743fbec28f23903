// Package ptyrelay joins the user's terminal to a new pseudo-terminal, as ssh does.
//
// A terminal controls the processes of one Linux session, and a command that joins a named
// session is in another. With a terminal of its own it has job control, Ctrl-C and /dev/tty.
package ptyrelay

import (
	"cmp"
	"errors"
	"io"
	"os"
	"slices"
	"sync"

	"github.com/creack/pty"
	"golang.org/x/sys/unix"
	"golang.org/x/term"

	"ixlab/internal/kernel"
)

// Wanted reports whether the user's terminal is this process's to take: it is standard
// input and output, and the process is in front. In a pipeline another command may need it.
func Wanted() bool {
	return inFront() && device(unix.Stdin) == device(unix.Stdout)
}

func inFront() bool {
	group, err := unix.IoctlGetUint32(unix.Stdin, unix.TIOCGPGRP)
	return err == nil && int(group) == unix.Getpgrp()
}

// device returns the number of the terminal that fd is, or 0.
func device(fd int) uint32 {
	number, _ := unix.IoctlGetUint32(fd, unix.TIOCGDEV)
	return number
}

// A Relay is such a pseudo-terminal. Its methods are for one goroutine.
type Relay struct {
	master, slave *os.File
	modes         *term.State // the user's, while the terminal is raw
	typing        sync.Once
	ending        *os.File // closed to end the copying of output
	ended         chan struct{}
}

// Open makes one with the modes and size of the user's terminal, and begins to show its output.
func Open() (r *Relay, err error) {
	r = &Relay{ended: make(chan struct{})}
	if r.master, r.slave, err = pty.Open(); err != nil {
		return nil, err
	}
	modes, err := unix.IoctlGetTermios(unix.Stdin, unix.TCGETS)
	if err != nil {
		return nil, err
	}
	end, ending, err := os.Pipe()
	if err = cmp.Or(err, unix.IoctlSetTermios(int(r.slave.Fd()), unix.TCSETS, modes)); err != nil {
		return nil, err
	}
	r.ending = ending
	r.Resize()
	go r.show(r.Master(), end)
	return r, nil
}

// Master returns a descriptor of the pseudo-terminal's master.
func (r *Relay) Master() int { return int(r.master.Fd()) }

// Substitute returns fds, with the pseudo-terminal in the place of each that is the user's terminal.
func (r *Relay) Substitute(fds []int) []int {
	fds = slices.Clone(fds)
	for i, fd := range fds {
		if device(fd) == device(unix.Stdin) {
			fds[i] = int(r.slave.Fd())
		}
	}
	return fds
}

// show copies output until end is closed, and then what is waiting. A background job may never cease, so that is bounded.
func (r *Relay) show(master int, end *os.File) {
	defer close(r.ended)
	buffer := make([]byte, 32<<10)
	polls := []unix.PollFd{{Fd: int32(master), Events: unix.POLLIN}, {Fd: int32(end.Fd()), Events: unix.POLLIN}}
	for last := 64; last > 0; {
		if _, err := unix.Poll(polls, -1); errors.Is(err, unix.EINTR) {
			continue
		}
		if polls[1].Revents != 0 {
			last--
		}
		if !kernel.Ready(master, unix.POLLIN) {
			break
		}
		n, err := unix.Read(master, buffer)
		if err != nil && !errors.Is(err, unix.EINTR) {
			break
		}
		_, _ = os.Stdout.Write(buffer[:max(n, 0)]) // the user's terminal may have been hung up
	}
	end.Close()
}

// Resume passes each key on as it is typed, if the process is in front.
func (r *Relay) Resume() {
	if r.modes != nil || !inFront() {
		return
	}
	r.modes, _ = term.MakeRaw(unix.Stdin) // else lines are passed on
	r.Resize()
	r.typing.Do(func() {
		go func() { _, _ = io.Copy(struct{ io.Writer }{r.master}, struct{ io.Reader }{os.Stdin}) }() // until labsh ends
	})
}

// Pause gives the user's terminal its modes back.
func (r *Relay) Pause() {
	if r.modes != nil {
		_ = term.Restore(unix.Stdin, r.modes) // it may have been hung up
		r.modes = nil
	}
}

// Resize gives the pseudo-terminal the size of the user's.
func (r *Relay) Resize() {
	if size, err := unix.IoctlGetWinsize(unix.Stdin, unix.TIOCGWINSZ); err == nil {
		_ = unix.IoctlSetWinsize(r.Master(), unix.TIOCSWINSZ, size) // it is our own
	}
}

// Close shows the last of the output, and gives the user's terminal its modes back.
func (r *Relay) Close() {
	r.ending.Close()
	<-r.ended
	r.Pause()
}
