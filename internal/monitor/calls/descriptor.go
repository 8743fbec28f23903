package calls

import "ixlab/internal/monitor/object"

// entry finds one of the caller's descriptors, which cannot then be replaced until the call has landed.
func (c *call) entry(fd int) (*object.Entry, error) { return c.fds.Use(c.T, fd) }

// give answers the call with a copy of the monitor's descriptor fd. The monitor has
// closed its own by then, so that the caller's close is the last.
func (c *call) give(fd int, d *object.Description, cloexec bool) answer {
	return result(c.trap().Give(fd, d, cloexec, false))
}

// givePair gives the caller two descriptors, and stores their numbers at addr.
func (c *call) givePair(addr uint64, fds [2]int, ds [2]*object.Description, cloexec bool) answer {
	return done(c.trap().GivePair(addr, fds, ds, cloexec))
}

// checked finds one of the caller's descriptors, and applies a check to it.
func (c *call) checked(fd int, check func(*object.Entry) error) (*object.Entry, error) {
	e, err := c.entry(fd)
	if err == nil {
		err = check(e)
	}
	return e, err
}

// moving is checked for a call that moves data, to which the path rules apply first.
func (c *call) moving(fd int, writing bool, check func(*object.Entry) error) (*object.Entry, error) {
	e, err := c.fds.UseToMove(c.T, fd, writing)
	if err == nil && e.In.Proc != nil { // it may list the caller's processors
		c.tracer.Untie()
	}
	if err == nil && c.P.Rules != nil {
		err = c.mayMove(e, fd, writing)
	}
	if err == nil {
		err = c.ownDescriptor(fd, e)
	}
	if err == nil {
		err = check(e)
	}
	return e, err
}

func (c *call) read(fd int, seeks bool) (*object.Entry, error) {
	return c.moving(fd, false, func(e *object.Entry) error {
		c.P.Spoke = c.P.Spoke || e.HearsOutside()
		return c.ReadThrough(e, seeks)
	})
}

func (c *call) write(fd int, seeks bool) (*object.Entry, error) {
	return c.checked(fd, func(e *object.Entry) error { return c.writeTo(e, fd, seeks) })
}

func (c *call) writeTo(e *object.Entry, fd int, seeks bool) error {
	if e.Socket != nil {
		if err := c.beforeWrite(e, fd); err != nil {
			return err
		}
	} else if c.P.Rules != nil {
		if err := c.mayMove(e, fd, true); err != nil {
			return err
		}
	}
	if err := c.ownDescriptor(fd, e); err != nil {
		return err
	}
	return c.WriteThrough(e, seeks)
}

func (c *call) usable(fd int, writing bool) (*object.Entry, error) {
	return c.moving(fd, writing, func(e *object.Entry) error { return c.Use(e, writing) })
}

func (c *call) measure(fd int) (*object.Entry, error) { return c.checked(fd, c.MeasureThrough) }

// Descriptor finds a descriptor of any thread's, for a path that leads through it.
func (c *call) Descriptor(t *object.Thread, fd int) (*object.Entry, error) {
	return c.fds.EntryOf(t, fd)
}
