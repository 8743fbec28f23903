package calls

// Making, copying and closing descriptors.

import (
	"golang.org/x/sys/unix"

	"ixlab/internal/audit"
	"ixlab/internal/monitor/object"
	"ixlab/internal/monitor/rule"
	"ixlab/internal/state"
	"ixlab/pkg/label"
)

// sysClose is not trapped in a free process.
func sysClose(c *call) answer { return unless(c.trap().BeforeClose(c.int(0))) }

func sysCloseRange(c *call) answer {
	first, last, flags := uint32(c.args[0]), uint32(c.args[1]), c.int(2)
	if flags&unix.CLOSE_RANGE_UNSHARE != 0 && len(c.P.Threads) > 1 {
		return done(c.Forbid(rule.UnshareFiles, nil))
	}
	within := func(fd int) bool { return first <= uint32(fd) && uint32(fd) <= last }
	c.fds.BeforeChange(c.T, within)
	if _, err := c.run(); err == nil {
		c.family.DropClosed(c.T, within)
	}
	return answered
}

func sysDup(c *call) answer { return c.duplicate(object.NoFD) }

// sysDup3 is dup2 as well.
func sysDup3(c *call) answer { return c.duplicate(c.int(1)) }

func (c *call) duplicate(onto int) answer { return ran(c.trap().Duplicate(c.int(0), onto)) }

func sysPipe2(c *call) answer { return c.pipe(c.int(1)) }

func (c *call) pipe(flags int) answer {
	var fds [2]int
	if err := c.asCaller(func() error { return unix.Pipe2(fds[:], flags|unix.O_CLOEXEC) }); err != nil {
		return done(err)
	}
	c.hold.CloseLater(fds[:]...)
	o := c.world.Loose(object.KindPipe, "a pipe")
	if err := c.AuditUse(audit.Descriptors, o); err != nil {
		return done(err)
	}
	reader, err := c.fds.Created(fds[0], unix.O_RDONLY, o)
	if err != nil {
		return done(err)
	}
	reader.Unchosen = c.P.Label != label.Bottom
	writer := *reader
	writer.Readable, writer.Writable = false, true
	return c.givePair(c.args[0], fds, [2]*object.Description{reader, &writer}, flags&unix.O_CLOEXEC != 0)
}

// make lets the kernel make a descriptor, and has describe say what it is.
func (c *call) make(describe func(own int) (*object.Description, error)) answer {
	c.trap().Make(describe)
	return answered
}

// makes returns the handler of a call that makes a kernel object with no name.
// A shared one can be read without a trap. Only an eventfd is not shared.
func makes(name string, shared bool) handler {
	return func(c *call) answer {
		return c.make(func(own int) (*object.Description, error) {
			o := c.world.LooseAt(object.KindMemory, name, c.P.Label)
			o.Shared = shared
			d, err := c.fds.Created(own, unix.O_RDWR, o)
			if err == nil {
				d.Eventfd = !shared
			}
			return d, err
		})
	}
}

// sysConfigure is W on an epoll set, a timer or the like.
func sysConfigure(c *call) answer {
	e, err := c.entry(c.int(0))
	if err != nil || e.Out.Kind != object.KindMemory {
		return unless(err) // the kernel refuses it
	}
	c.T.Flight.Writes = e.Out
	return unless(c.Assign(e.Out))
}

func sysSignalfd(c *call) answer {
	if c.int(0) != -1 {
		return sysConfigure(c)
	}
	return makes("a signalfd", true)(c)
}

func sysMemfdCreate(c *call) answer {
	return c.make(func(own int) (*object.Description, error) {
		f, _, err := c.hold.FileAt(own)
		if err != nil {
			return nil, err
		}
		return c.fds.Opened(own, f, c.labels.OnDisk(f), unix.O_RDWR), nil
	})
}

func sysInotifyInit(c *call) answer {
	return c.make(func(own int) (*object.Description, error) {
		o := c.world.Loose(object.KindMemory, "an inotify instance")
		o.Watches = map[state.ID]string{}
		return c.fds.Created(own, unix.O_RDONLY, o)
	})
}
