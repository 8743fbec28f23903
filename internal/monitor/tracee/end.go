package tracee

// When the kernel lets a transfer end, which depends on the kind of file.

import "golang.org/x/sys/unix"

// An end is the file that a call reads or writes.
type end struct {
	unix.Stat_t
	number uint64 // of the thread's descriptor
	fd     int    // borrowed
	flags  uint64 // the call's MSG_ flags
	waits  bool   // neither the descriptor nor the call forbids it
}

func (tr *Tracer) examineEnd(t *Task, number uint64) (f end, ok bool) {
	fd, err := tr.Borrow(t, int(int32(number)))
	f.number, f.fd = number, fd
	return f, err == nil && unix.Fstat(fd, &f.Stat_t) == nil
}

// piece returns the plain call that moves s in or out. A socket
// that has taken part of a message raises no SIGPIPE for the rest.
func (f *end) piece(events int16, s span) piece {
	call := request{unix.SYS_READ, [6]uint64{f.number, s.addr, s.size}}
	switch socket := f.Mode&unix.S_IFMT == unix.S_IFSOCK; {
	case socket && events == in:
		call.number, call.args[3] = unix.SYS_RECVFROM, f.flags
	case socket:
		call.number, call.args[3] = unix.SYS_SENDTO, f.flags|unix.MSG_NOSIGNAL
	case events == out:
		call.number = unix.SYS_WRITE
	}
	return piece{request: call, adds: true}
}

// takesAll reports whether a write goes on until all is written.
func (f *end) takesAll() bool {
	kind := f.Mode & unix.S_IFMT
	return f.endless() || f.waits && (kind == unix.S_IFIFO || kind == unix.S_IFCHR || f.stream()) && !f.hungUp()
}

// leastToRead returns how many bytes a read waits for, if it has room for them.
func (f *end) leastToRead() uint64 {
	const terminalChunk = 64 // a terminal waits for no more
	switch {
	case f.endless():
		return mostBytes
	case !f.waits || f.flags&(unix.MSG_OOB|unix.MSG_ERRQUEUE) != 0:
		return 0
	case !f.stream():
		least, _ := f.rawTerminal()
		return uint64(min(least, terminalChunk))
	case f.flags&unix.MSG_WAITALL != 0:
		return mostBytes
	}
	return uint64(min(f.option(unix.SO_RCVLOWAT), mostBytes))
}

// endless reports whether the file is /dev/zero, /dev/full, /dev/random or /dev/urandom.
func (f *end) endless() bool {
	minor := unix.Minor(f.Rdev)
	return f.Mode&unix.S_IFMT == unix.S_IFCHR && unix.Major(f.Rdev) == 1 && (minor == 5 || 7 <= minor && minor <= 9)
}

func (f *end) stream() bool { return f.option(unix.SO_TYPE) == unix.SOCK_STREAM }

// option returns the value of a socket's option, or 0 for any other file.
func (f *end) option(name int) int {
	value, err := unix.GetsockoptInt(f.fd, unix.SOL_SOCKET, name)
	if err != nil {
		return 0
	}
	return value
}

// rawTerminal returns VMIN and VTIME, if the file is a terminal on which they count.
func (f *end) rawTerminal() (least, tenths uint8) {
	if f.Mode&unix.S_IFMT != unix.S_IFCHR || f.endless() || f.Rdev == unix.Mkdev(5, 2) { // a master would give its slave's
		return 0, 0
	}
	modes, err := unix.IoctlGetTermios(f.fd, unix.TCGETS)
	if err != nil || modes.Lflag&unix.ICANON != 0 {
		return 0, 0
	}
	return modes.Cc[unix.VMIN], modes.Cc[unix.VTIME]
}

// waiting returns how many bytes a pipe, a socket or a terminal has to be read.
func (f *end) waiting() uint64 {
	n, err := unix.IoctlGetUint32(f.fd, unix.TIOCINQ)
	if err != nil {
		return 0
	}
	return uint64(n)
}

// hungUp reports whether the other side has gone. A piece would then use
// up the error that the program's next call is to get.
func (f *end) hungUp() bool {
	polls := []unix.PollFd{{Fd: int32(f.fd)}}
	for {
		if _, err := unix.Poll(polls, 0); err != unix.EINTR {
			events := polls[0].Revents
			return events&unix.POLLHUP != 0 || events&unix.POLLERR != 0 && f.Mode&unix.S_IFMT == unix.S_IFIFO
		}
	}
}
