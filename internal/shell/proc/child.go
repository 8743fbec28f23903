package proc

import (
	"unsafe"

	"golang.org/x/sys/unix"

	"ixlab/internal/kernel/bare"
	"ixlab/internal/kernel/catch"
)

// The code in this file runs after fork, where the Go runtime's other threads
// are gone. It must not allocate, grow the stack or store a pointer. Calls are
// nested shallowly, so that they fit the fixed stack even without optimisation.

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

	all, parentMask Signals
	action          catch.Action
	stat            unix.Stat_t
	group           int32
	message         struct{ prefix, name, colon, cause, end span }
	result          int // of the call that failed
}

// span is a struct iovec that the garbage collector need not hear of.
type span struct{ base, len uintptr }

type childStep struct {
	Step
	path   *byte
	name   string
	rescue bool // an earlier step replaces From
}

// fork keeps nothing on the stack, which a vfork child may write over.
//
//go:nosplit
//go:norace
//go:noinline
func (c *child) fork() (pid int) {
	setMask(&c.all, &c.parentMask)
	if c.Borrow {
		pid = bare.Vfork()
	} else {
		pid = bare.Call(unix.SYS_CLONE, uintptr(unix.SIGCHLD), 0, 0, 0)
	}
	if pid == 0 {
		c.run()
	}
	setMask(&c.parentMask, nil)
	return pid
}

//go:nosplit
//go:norace
func (c *child) replace() {
	setMask(&c.all, nil)
	c.run()
}

// run begins with all signals blocked. A phase that fails calls blame, and run reports it.
//
//go:nosplit
//go:norace
//go:noinline
func (c *child) run() {
	c.enterGroup()
	c.resetSignals()
	c.protectSources()
	ok := true
	for i := 0; ok && i < len(c.steps); i++ {
		s := &c.steps[i]
		ok = (s.Op != Open && s.Op != Create || c.open(s)) && c.place(s)
	}
	switch {
	case !ok || !c.confine():
	case len(c.Paths) > 0:
		c.exec()
	case c.write():
		bare.Call(unix.SYS_EXIT_GROUP, uintptr(c.Status), 0, 0, 0)
	}
	c.report()
}

//go:nosplit
//go:norace
func (c *child) enterGroup() {
	if !c.SetGroup {
		return
	}
	bare.Call(unix.SYS_SETPGID, 0, uintptr(c.Group), 0, 0)
	if c.Foreground {
		c.group = int32(bare.Call(unix.SYS_GETPGID, 0, 0, 0, 0))
		bare.Call(unix.SYS_IOCTL, uintptr(c.Terminal), unix.TIOCSPGRP, uintptr(unsafe.Pointer(&c.group)), 0)
	}
}

//go:nosplit
//go:norace
func (c *child) resetSignals() {
	for sig := unix.Signal(1); sig <= MaxSignal; sig++ {
		if bit := Signals(1) << uint(sig-1); (c.toIgnore|c.toDefault)&bit != 0 {
			c.action.Handler = uintptr(Default)
			if c.toIgnore&bit != 0 {
				c.action.Handler = uintptr(Ignore)
			}
			setAction(sig, &c.action, nil)
		}
	}
	setMask(&c.mask, nil)
}

// protectSources closes what no step needs, and moves aside what a step would replace too soon.
//
//go:nosplit
//go:norace
func (c *child) protectSources() {
	for _, fd := range c.shed {
		bare.Call(unix.SYS_CLOSE, uintptr(fd), 0, 0, 0)
	}
	for i := range c.steps {
		if s := &c.steps[i]; s.rescue {
			s.From = bare.Call(unix.SYS_FCNTL, uintptr(s.From), unix.F_DUPFD_CLOEXEC, uintptr(c.spare), 0)
		}
	}
}

// open opens a step's file as its From.
//
//go:nosplit
//go:norace
func (c *child) open(s *childStep) bool {
	cwd, path, flags := unix.AT_FDCWD, uintptr(unsafe.Pointer(s.path)), uintptr(s.Flags)
	if s.Op == Create {
		flags |= unix.O_EXCL
	}
	s.From = bare.Call(unix.SYS_OPENAT, uintptr(cwd), path, flags, 0o666)
	if s.Op == Create && s.From == -int(unix.EEXIST) {
		s.From = bare.Call(unix.SYS_OPENAT, uintptr(cwd), path, unix.O_WRONLY, 0)
		if s.From >= 0 && (bare.Call(unix.SYS_FSTAT, uintptr(s.From), uintptr(unsafe.Pointer(&c.stat)), 0, 0) < 0 ||
			c.stat.Mode&unix.S_IFMT == unix.S_IFREG) {
			c.message.cause.set("cannot overwrite existing file")
			return c.blame(s.name, 0, 1)
		}
	}
	return s.From >= 0 || c.blame(s.name, s.From, 1)
}

//go:nosplit
//go:norace
func (c *child) place(s *childStep) bool {
	r := 0
	switch {
	case s.Op == Close:
		bare.Call(unix.SYS_CLOSE, uintptr(s.FD), 0, 0, 0)
	case s.From != s.FD:
		r = bare.Call(unix.SYS_DUP3, uintptr(s.From), uintptr(s.FD), 0, 0)
		if s.Op == Open || s.Op == Create {
			bare.Call(unix.SYS_CLOSE, uintptr(s.From), 0, 0, 0)
		}
	case s.Op == Give:
		r = bare.Call(unix.SYS_FCNTL, uintptr(s.From), unix.F_SETFD, 0, 0)
	}
	return r >= 0 || c.blame("redirection", r, 1)
}

//go:nosplit
//go:norace
func (c *child) confine() bool {
	if c.CloseFrom > 0 {
		if r := bare.Call(unix.SYS_CLOSE_RANGE, uintptr(c.CloseFrom), 1<<32-1, 0, 0); r < 0 {
			return c.blame("closing descriptors", r, 126)
		}
	}
	for i := range c.Limits {
		l := &c.Limits[i]
		if r := bare.Call(unix.SYS_PRLIMIT64, 0, uintptr(l.Resource), uintptr(unsafe.Pointer(&l.Rlimit)), 0); r < 0 {
			return c.blame("setting a resource limit", r, 126)
		}
	}
	return true
}

//go:nosplit
//go:norace
func (c *child) write() bool {
	base := uintptr(unsafe.Pointer(unsafe.StringData(c.Output)))
	for done := 0; done < len(c.Output); {
		n := bare.Call(unix.SYS_WRITE, 1, base+uintptr(done), uintptr(len(c.Output)-done), 0)
		if n < 0 {
			return c.blame("write error", n, 1)
		}
		done += n
	}
	return true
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
		r := bare.Call(unix.SYS_EXECVE, path, args, env, c.Mark)
		if r == -int(unix.ENOEXEC) && c.self != nil {
			script := unsafe.Pointer(unsafe.SliceData(c.script))
			*(*uintptr)(unsafe.Add(script, len(c.ScriptArgs)*8)) = path
			r = bare.Call(unix.SYS_EXECVE, uintptr(unsafe.Pointer(c.self)), uintptr(script), env, c.Mark)
		}
		switch errno := unix.Errno(-r); {
		case errno == unix.ENOENT, errno == unix.ENOTDIR && c.Searched:
		case errno == unix.EACCES && c.Searched:
			// A directory that cannot be searched does not hold the command.
			if cwd := unix.AT_FDCWD; bare.Call(unix.SYS_FACCESSAT, uintptr(cwd), path, unix.F_OK, 0) == 0 {
				worst = r
			}
		default:
			c.blame(c.name, r, 126)
			return
		}
	}
	switch {
	case worst != -int(unix.ENOENT):
		c.blame(c.name, worst, 126)
	case c.Searched:
		c.message.cause.set("command not found")
		c.blame(c.name, 0, 127)
	default:
		c.blame(c.name, worst, 127)
	}
}

//go:nosplit
//go:norace
func (s *span) set(text string) {
	s.base, s.len = uintptr(unsafe.Pointer(unsafe.StringData(text))), uintptr(len(text))
}

// blame records a failure and returns false. With a result of 0, the caller has set the cause.
//
//go:nosplit
//go:norace
func (c *child) blame(name string, result, status int) bool {
	c.message.name.set(name)
	c.result, c.Status = result, status
	return false
}

//go:nosplit
//go:norace
func (c *child) report() {
	m := &c.message
	if n := uint(-c.result); n > 0 && n < uint(len(c.errors)) {
		m.cause.set(c.errors[n])
	}
	m.prefix.set(c.Prefix)
	m.colon.set(": ")
	m.end.set("\n")
	bare.Call(unix.SYS_WRITEV, 2, uintptr(unsafe.Pointer(m)), unsafe.Sizeof(*m)/unsafe.Sizeof(m.end), 0)
	bare.Call(unix.SYS_EXIT_GROUP, uintptr(c.Status), 0, 0, 0)
}
