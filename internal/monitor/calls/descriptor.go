package calls

import (
	"ixlab/internal/kernel"
	"ixlab/internal/monitor/object"
	"ixlab/pkg/state"
)

// entry finds one of the caller's descriptors, which cannot then be replaced
// until the call has landed.
func (c *call) entry(fd int) (*object.Entry, error) {
	e, err := c.fds.EntryOf(c.T, fd)
	if err == nil {
		c.T.Flight.Use(fd)
	}
	return e, err
}

// mover is entry for a read or a write. One that passes unjudged needs no proof
// that the descriptor is open, since the kernel will refuse it if not.
func (c *call) mover(fd int, writing bool) (*object.Entry, error) {
	e := c.P.Files[fd]
	if e == nil || !c.P.Free || e.Socket != nil || !c.world.Settled(c.P, e, writing) {
		return c.entry(fd)
	}
	e.HeldBy(c.T, fd)
	c.T.Flight.Use(fd)
	return e, nil
}

// beforeChange waits until no sibling is copying the table, or is about to use
// a descriptor for which replaced is true. In a free process any may have been
// closed, and the new one could take its number.
func (c *call) beforeChange(replaced func(fd int) bool) {
	if len(c.P.Threads) == 1 {
		return
	}
	named := func(slot int) bool { return slot != 0 && (c.P.Free || replaced != nil && replaced(slot-1)) }
	c.recallSiblings(func(f *object.Flight) bool {
		return f.Forks || named(f.FDs[0]) || named(f.FDs[1]) || named(f.Closes)
	})
}

// install records a descriptor that the caller has just been given.
func (c *call) install(fd int, e *object.Entry) {
	if c.T.Dead {
		return
	}
	for _, t := range c.P.Naming() {
		if t.Flight.Closes == fd+1 { // evidently it has
			t.Flight.Closes = 0
		}
	}
	c.world.Install(c.P, fd, e)
	c.world.LimitClosed(c.P)
}

// give answers the call with a copy of the monitor's descriptor fd. The monitor has
// closed its own by then, so that the caller's close is the last.
func (c *call) give(fd int, d *object.Description, cloexec bool) answer {
	return c.hand(fd, d, cloexec, false)
}

// hand is give. With early it spares a round trip, and the caller runs on while the
// monitor still holds all that it took for the call.
func (c *call) hand(fd int, d *object.Description, cloexec, early bool) answer {
	if d.Writable {
		if err := c.OpensToWrite(d, func() []state.ID { return c.hold.Whereabouts(fd) }); err != nil {
			return done(err)
		}
	}
	c.beforeChange(nil)
	e := c.newEntry(d)
	c.tracer.Tie(c.T.Task)
	given, err := c.listener.Give(c.id, fd, cloexec, early)
	if err != nil {
		return done(err)
	}
	if c.install(given, e); early {
		return answered
	}
	return result(given, nil)
}

// givePair gives the caller two descriptors, and stores their numbers at addr.
func (c *call) givePair(addr uint64, fds [2]int, ds [2]*object.Description, cloexec bool) answer {
	var given [2]int32
	var before [2]int32
	if err := c.load(addr, kernel.Bytes(&before)); err != nil { // fail while nothing needs undoing
		return done(err)
	}
	c.beforeChange(nil)
	for i, fd := range fds {
		e := c.newEntry(ds[i])
		n, err := c.listener.Give(c.id, fd, cloexec, false)
		if err != nil {
			return done(err)
		}
		c.install(n, e)
		given[i] = int32(n)
	}
	return done(c.store(addr, kernel.Bytes(&given)))
}


// pass prepares for d to turn up in another process.
func (c *call) pass(d *object.Description) error { return c.Pass(d, c.fds.Expect) }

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
	e, err := c.mover(fd, writing)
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
