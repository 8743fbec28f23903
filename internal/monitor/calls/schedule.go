package calls

// Settings of a process that others can read or change by its ID.

import (
	"golang.org/x/sys/unix"

	"ixlab/internal/kernel"
	"ixlab/internal/monitor/family"
	"ixlab/internal/monitor/object"
	"ixlab/internal/monitor/rule"
	"ixlab/pkg/label"
)

// other returns the process file of a thread that is not the caller's own, or nil.
func (c *call) other(tid int) (*object.Object, error) {
	if tid <= 0 || c.family.Member(tid) == c.P {
		return nil, nil
	}
	if !family.Exists(tid) {
		return nil, unix.ESRCH
	}
	return c.paths.ProcObject(kernel.ProcPath(tid, "limits")), nil
}

// inspect is R on a thread, for a call that reads one of its settings.
func (c *call) inspect(tid int) error {
	file, err := c.other(tid)
	if file == nil {
		return err
	}
	c.T.Flight.Reads = file
	return c.Retrieve(file)
}

// adjust is W on a thread, for a call that changes one.
func (c *call) adjust(tid int) error {
	file, err := c.other(tid)
	if file == nil {
		return err
	}
	c.T.Flight.Writes = file
	return c.Assign(file)
}

func sysGetSchedule(c *call) answer { return unless(c.inspect(c.int(0))) }

// affinity wraps the handler of a call that concerns a thread's processors,
// which is trapped at both depths since the monitor may have chosen those.
func affinity(h handler) handler {
	return func(c *call) answer {
		if c.tracer.Untie(); c.terms.DataOnly {
			return proceed
		}
		return h(c)
	}
}

func sysSetSchedule(c *call) answer { return c.setSchedule(c.int(0)) }

func (c *call) setSchedule(tid int) answer {
	if err := c.adjust(tid); err != nil {
		return done(err)
	}
	return sysTune(c)
}

// priorities returns the handler of a call whose first argument is one if the
// second is a thread, and one more or two more for a process group or a user.
func priorities(one int, sets bool) handler {
	return func(c *call) answer {
		switch many := c.int(0) == one+1 || c.int(0) == one+2; {
		case many && sets:
			return done(c.Forbid(rule.GroupPriority, nil))
		case many:
			all := object.Rigid(object.KindProcess, "the priorities of other processes", c.world.Highest, "")
			return unless(c.Retrieve(all))
		case c.int(0) != one:
			return done(unix.EINVAL)
		case sets:
			return c.setSchedule(c.int(1))
		}
		return unless(c.inspect(c.int(1)))
	}
}

// sysCapget is made by the monitor, since the thread that it asks about is named in memory.
func sysCapget(c *call) answer {
	var header unix.CapUserHeader
	var data [2]unix.CapUserData
	if err := c.load(c.args[0], kernel.Bytes(&header)); err != nil {
		return done(err)
	}
	if err := c.inspect(int(header.Pid)); err != nil && c.args[1] != 0 {
		return done(err)
	}
	if header.Pid == 0 {
		header.Pid = int32(c.T.ID())
	}
	asked := header.Version
	err := unix.Capget(&header, &data[0])
	if header.Version != asked { // the kernel says which it prefers
		if err := c.store(c.args[0], kernel.Bytes(&header.Version)); err != nil {
			return done(err)
		}
	}
	switch {
	case c.args[1] == 0:
		return done(nil)
	case err != nil:
		return done(err)
	case asked == unix.LINUX_CAPABILITY_VERSION_1:
		return done(c.store(c.args[1], kernel.Bytes(&data[0])))
	}
	return done(c.store(c.args[1], kernel.Bytes(&data)))
}

// sysPlaceMemory is for NUMA policies, which on a shared mapping belong to its
// file. Above bottom the kernel seems to have none, as many have not.
func sysPlaceMemory(c *call) answer {
	if c.P.Label != label.Bottom {
		return done(unix.ENOSYS)
	}
	c.T.Flight.Writes = c.world.Public
	return proceed
}
