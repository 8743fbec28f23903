package monitor

// Making, copying and closing descriptors.

import (
	"slices"

	"golang.org/x/sys/unix"

	"ixlab/internal/audit"
	"ixlab/pkg/label"
	"ixlab/pkg/state"
)

func sysClose(c *call) answer {
	fd := c.int(0)
	e := c.p.files[fd]
	if len(c.p.threads) > 1 {
		// It must be open: a close that found nothing could hit its next owner.
		var err error
		if e, err = c.m.entryOf(c.t, fd); err != nil {
			return done(err)
		}
		c.beforeChange(func(other int) bool { return other == fd })
		c.t.flight.closes = fd + 1
	}
	if e != nil && c.audits(audit.Descriptors|audit.Traced) {
		if _, err := c.entry(fd); err == nil {
			_ = c.auditUse(audit.Descriptors, e.in) // it is reported, and a close cannot be refused
		}
	}
	c.m.dropEntry(c.p, fd)
	return proceed
}

func sysCloseRange(c *call) answer {
	first, last, flags := uint32(c.args[0]), uint32(c.args[1]), c.int(2)
	if flags&unix.CLOSE_RANGE_UNSHARE != 0 && len(c.p.threads) > 1 {
		return done(c.forbid("unshare", thing("its descriptors"), "threads must share one table"))
	}
	within := func(fd int) bool { return first <= uint32(fd) && uint32(fd) <= last }
	c.beforeChange(within)
	if _, err := c.run(); err == nil {
		c.m.dropClosed(c.t, within)
	}
	return answered
}

func sysDup(c *call) answer { return c.duplicate(none) }

// sysDup3 is dup2 as well.
func sysDup3(c *call) answer { return c.duplicate(c.int(1)) }

func (c *call) duplicate(onto int) answer {
	e, err := c.entry(c.int(0))
	if err != nil {
		return done(err)
	}
	if err := c.auditUse(audit.Descriptors, e.in); err != nil {
		return done(err)
	}
	c.beforeChange(func(fd int) bool { return fd == onto })
	if fd, err := c.run(); err == nil && fd != c.int(0) {
		c.install(fd, e.description)
	}
	return answered
}

func sysPipe2(c *call) answer { return c.pipe(c.int(1)) }

func (c *call) pipe(flags int) answer {
	var fds [2]int
	if err := c.asCaller(func() error { return unix.Pipe2(fds[:], flags|unix.O_CLOEXEC) }); err != nil {
		return done(err)
	}
	c.m.temporary = append(c.m.temporary, fds[:]...)
	o := c.m.loose("pipe", "a pipe")
	if err := c.auditUse(audit.Descriptors, o); err != nil {
		return done(err)
	}
	reader, err := c.m.created(fds[0], unix.O_RDONLY, o)
	if err != nil {
		return done(err)
	}
	reader.unchosen = c.p.Label != label.Bottom
	writer := *reader
	writer.readable, writer.writable = false, true
	return c.givePair(c.args[0], fds, [2]*description{reader, &writer}, flags&unix.O_CLOEXEC != 0)
}

// make lets the kernel make a descriptor, and has describe say what it is. If
// that fails the process is killed, as the descriptor cannot be taken back.
func (c *call) make(describe func(own int) (*description, error)) answer {
	c.beforeChange(nil)
	fd, err := c.run()
	if err != nil {
		return answered
	}
	own, err := c.m.borrow(c.t, fd)
	var d *description
	if err == nil {
		d, err = describe(own)
	}
	if err != nil {
		c.abort(err)
		return answered
	}
	c.install(fd, d)
	return answered
}

// abort kills a process whose call has already done what it should not have.
func (c *call) abort(err error) {
	if !c.t.dead && err != unix.ESRCH {
		c.m.sayOnce(c.p, "killed"+c.p.program, c.p.String()+" was killed in "+c.name+": "+err.Error())
	}
	c.p.kill()
	c.m.halt(slices.DeleteFunc(slices.Clone(c.p.threads), func(t *thread) bool { return t == c.t }))
}

const eventfdName = "an eventfd"

// makes returns the handler of a call that makes a kernel object with no name.
// A shared one can be read without a trap.
func makes(name string, shared bool) handler {
	return func(c *call) answer {
		return c.make(func(own int) (*description, error) {
			o := c.m.loose("memory", name)
			o.shared, o.Label = shared, c.p.Label
			return c.m.created(own, unix.O_RDWR, o)
		})
	}
}

// sysConfigure is W on an epoll set, a timer or the like.
func sysConfigure(c *call) answer {
	e, err := c.entry(c.int(0))
	if err != nil || e.out.kind != "memory" {
		return unless(err) // the kernel refuses it
	}
	c.t.flight.writes = e.out
	return unless(c.assign(e.out))
}

func sysSignalfd(c *call) answer {
	if c.int(0) != -1 {
		return sysConfigure(c)
	}
	return makes("a signalfd", true)(c)
}

func sysMemfdCreate(c *call) answer {
	return c.make(func(own int) (*description, error) {
		f, _, err := c.m.fileAt(own)
		if err != nil {
			return nil, err
		}
		return c.m.opened(own, f, c.m.onDisk(f), unix.O_RDWR), nil
	})
}

func sysInotifyInit(c *call) answer {
	return c.make(func(own int) (*description, error) {
		o := c.m.loose("memory", "an inotify instance")
		o.watches = map[state.ID]string{}
		return c.m.created(own, unix.O_RDONLY, o)
	})
}
