package proc

import (
	"unsafe"

	"golang.org/x/sys/unix"
)

// The code in this file runs after fork, where the Go runtime's other threads
// are gone. It must not allocate, grow the stack or store a pointer.

// child is a Plan in the form that the kernel takes.
type child struct {
	Plan
	steps                     []childStep
	shed                      []int
	spare                     int // above every descriptor that a step sets
	paths, args, env, script  []*byte
	self                      *byte
	name                      string
	errors                    *errorTable
	mask, toIgnore, toDefault Signals

	action  sigaction
	stat    unix.Stat_t
	group   int32
	message [5]struct{ base, len uintptr }
}

type childStep struct {
	Step
	path   *byte
	name   string
	rescue bool // an earlier step replaces From
}

// raw makes a system call and returns its result, or minus the error number.
func raw(trap, a, b, c, d uintptr) int

//go:nosplit
//go:norace
func (c *child) fork() int {
	all, old := ^Signals(0), Signals(0)
	setMask(&all, &old)
	pid := raw(unix.SYS_CLONE, uintptr(unix.SIGCHLD), 0, 0, 0)
	if pid == 0 {
		c.run()
	}
	setMask(&old, nil)
	return pid
}

//go:nosplit
//go:norace
func (c *child) replace() {
	all := ^Signals(0)
	setMask(&all, nil)
	c.run()
}

// run begins with all signals blocked.
//
//go:nosplit
//go:norace
func (c *child) run() {
	if c.SetGroup {
		raw(unix.SYS_SETPGID, 0, uintptr(c.Group), 0, 0)
		if c.Foreground {
			c.group = int32(raw(unix.SYS_GETPGID, 0, 0, 0, 0))
			raw(unix.SYS_IOCTL, uintptr(c.Terminal), unix.TIOCSPGRP, uintptr(unsafe.Pointer(&c.group)), 0)
		}
	}
	for sig := unix.Signal(1); sig <= MaxSignal; sig++ {
		if bit := Signals(1) << uint(sig-1); (c.toIgnore|c.toDefault)&bit != 0 {
			c.action.handler = uintptr(Default)
			if c.toIgnore&bit != 0 {
				c.action.handler = uintptr(Ignore)
			}
			setAction(sig, &c.action, nil)
		}
	}
	setMask(&c.mask, nil)
	c.arrange()
	for i := range c.Limits {
		l := &c.Limits[i]
		if r := raw(unix.SYS_PRLIMIT64, 0, uintptr(l.Resource), uintptr(unsafe.Pointer(&l.Rlimit)), 0); r < 0 {
			c.fail("setting a resource limit", c.explain(r), 126)
		}
	}
	if len(c.Paths) == 0 {
		c.write()
	}
	c.exec()
}

//go:nosplit
//go:norace
func (c *child) arrange() {
	for _, fd := range c.shed {
		raw(unix.SYS_CLOSE, uintptr(fd), 0, 0, 0)
	}
	for i := range c.steps {
		if s := &c.steps[i]; s.rescue {
			s.From = raw(unix.SYS_FCNTL, uintptr(s.From), unix.F_DUPFD_CLOEXEC, uintptr(c.spare), 0)
		}
	}
	for i := range c.steps {
		s := &c.steps[i]
		from, r := s.From, 0
		opens := s.Op == Open || s.Op == Create
		if opens {
			from = c.open(s)
		}
		switch {
		case s.Op == Close:
			raw(unix.SYS_CLOSE, uintptr(s.FD), 0, 0, 0)
		case from != s.FD:
			r = raw(unix.SYS_DUP3, uintptr(from), uintptr(s.FD), 0, 0)
			if opens {
				raw(unix.SYS_CLOSE, uintptr(from), 0, 0, 0)
			}
		case s.Op == Give:
			r = raw(unix.SYS_FCNTL, uintptr(from), unix.F_SETFD, 0, 0)
		}
		if r < 0 {
			c.fail("redirection", c.explain(r), 1)
		}
	}
	if c.CloseFrom > 0 {
		if r := raw(unix.SYS_CLOSE_RANGE, uintptr(c.CloseFrom), 1<<32-1, 0, 0); r < 0 {
			c.fail("closing descriptors", c.explain(r), 126)
		}
	}
}

//go:nosplit
//go:norace
func (c *child) open(s *childStep) int {
	cwd, path, flags := unix.AT_FDCWD, uintptr(unsafe.Pointer(s.path)), uintptr(s.Flags)
	if s.Op == Create {
		flags |= unix.O_EXCL
	}
	fd := raw(unix.SYS_OPENAT, uintptr(cwd), path, flags, 0o666)
	if s.Op == Create && fd == -int(unix.EEXIST) {
		fd = raw(unix.SYS_OPENAT, uintptr(cwd), path, unix.O_WRONLY, 0)
		if fd >= 0 && (raw(unix.SYS_FSTAT, uintptr(fd), uintptr(unsafe.Pointer(&c.stat)), 0, 0) < 0 ||
			c.stat.Mode&unix.S_IFMT == unix.S_IFREG) {
			c.fail(s.name, "cannot overwrite existing file", 1)
		}
	}
	if fd < 0 {
		c.fail(s.name, c.explain(fd), 1)
	}
	return fd
}

//go:nosplit
//go:norace
func (c *child) write() {
	base := uintptr(unsafe.Pointer(unsafe.StringData(c.Output)))
	for done := 0; done < len(c.Output); {
		n := raw(unix.SYS_WRITE, 1, base+uintptr(done), uintptr(len(c.Output)-done), 0)
		if n < 0 {
			c.fail("write error", c.explain(n), 1)
		}
		done += n
	}
	raw(unix.SYS_EXIT_GROUP, uintptr(c.Status), 0, 0, 0)
}

//go:nosplit
//go:norace
//go:nocheckptr
func (c *child) exec() {
	args, env := uintptr(unsafe.Pointer(unsafe.SliceData(c.args))), uintptr(unsafe.Pointer(unsafe.SliceData(c.env)))
	worst := -int(unix.ENOENT)
	for _, p := range c.paths {
		if p == nil {
			break
		}
		path := uintptr(unsafe.Pointer(p))
		r := raw(unix.SYS_EXECVE, path, args, env, 0)
		if r == -int(unix.ENOEXEC) && c.self != nil {
			script := unsafe.Pointer(unsafe.SliceData(c.script))
			*(*uintptr)(unsafe.Add(script, len(c.ScriptArgs)*8)) = path
			r = raw(unix.SYS_EXECVE, uintptr(unsafe.Pointer(c.self)), uintptr(script), env, 0)
		}
		switch errno := unix.Errno(-r); {
		case errno == unix.ENOENT, errno == unix.ENOTDIR && c.Searched:
		case errno == unix.EACCES && c.Searched:
			// A directory that cannot be searched does not hold the command.
			if cwd := unix.AT_FDCWD; raw(unix.SYS_FACCESSAT, uintptr(cwd), path, unix.F_OK, 0) == 0 {
				worst = r
			}
		default:
			c.fail(c.name, c.explain(r), 126)
		}
	}
	switch {
	case worst != -int(unix.ENOENT):
		c.fail(c.name, c.explain(worst), 126)
	case c.Searched:
		c.fail(c.name, "command not found", 127)
	}
	c.fail(c.name, c.explain(worst), 127)
}

//go:nosplit
//go:norace
func (c *child) explain(result int) string {
	if n := uint(-result); n < uint(len(c.errors)) {
		return c.errors[n]
	}
	return "unknown error"
}

//go:nosplit
//go:norace
func (c *child) fail(name, cause string, status uintptr) {
	for i, s := range [len(c.message)]string{c.Prefix, name, ": ", cause, "\n"} {
		c.message[i].base, c.message[i].len = uintptr(unsafe.Pointer(unsafe.StringData(s))), uintptr(len(s))
	}
	raw(unix.SYS_WRITEV, 2, uintptr(unsafe.Pointer(&c.message)), uintptr(len(c.message)), 0)
	raw(unix.SYS_EXIT_GROUP, status, 0, 0, 0)
}
