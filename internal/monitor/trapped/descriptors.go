package trapped

// Each change to the caller's descriptors has the same steps. Its other threads are kept from the
// numbers concerned, its process is stepped unless the new descriptor is safe to read, the kernel
// makes the change, and the monitor's table records it.

import (
	"slices"

	"ixlab/internal/audit"
	"ixlab/internal/kernel"
	"ixlab/internal/monitor/object"
	"ixlab/internal/state"
)

// Give gives the caller a copy of the monitor's descriptor fd, which d describes, and returns its number.
// With answer, that number answers the call too. This spares a round trip, but the caller then
// runs on while the monitor still holds all that it took for the call.
func (c Call) Give(fd int, d *object.Description, cloexec, answer bool) (int, error) {
	if d.Writable {
		if err := c.act.OpensToWrite(d, func() []state.ID { return c.hold.Whereabouts(fd) }); err != nil {
			return -1, err
		}
	}
	c.fds.BeforeChange(c.act.T, nil)
	e := c.untrapped.NewEntry(c.act, d)
	c.tracer.Tie(c.act.T.Task)
	return c.add(fd, e, cloexec, answer)
}

// Lend is Give for a descriptor that the caller cannot write, and that is only to serve its next call.
func (c Call) Lend(fd int, d *object.Description, cloexec bool) (int, error) {
	c.fds.BeforeChange(c.act.T, nil)
	return c.add(fd, c.untrapped.NewEntry(c.act, d), cloexec, false)
}

// GivePair gives the caller two descriptors, and stores their numbers at addr.
func (c Call) GivePair(addr uint64, fds [2]int, ds [2]*object.Description, cloexec bool) error {
	var given [2]int32
	if err := c.Load(addr, kernel.Bytes(&given)); err != nil { // fail while nothing needs undoing
		return err
	}
	c.fds.BeforeChange(c.act.T, nil)
	for i, fd := range fds {
		n, err := c.add(fd, c.untrapped.NewEntry(c.act, ds[i]), cloexec, false)
		if err != nil {
			return err
		}
		given[i] = int32(n)
	}
	return c.Store(addr, kernel.Bytes(&given))
}

func (c Call) add(fd int, e *object.Entry, cloexec, answer bool) (int, error) {
	given, err := c.listener.Give(c.id, fd, cloexec, answer)
	if err == nil {
		c.fds.Install(c.act.T, given, e)
	}
	return given, err
}

// Replace puts the monitor's descriptor fd, which d describes, in the place of each of the caller's descriptors for old.
func (c Call) Replace(old *object.Description, fd int, d *object.Description) error {
	t, p := c.act.T, c.act.P
	c.Abort(c.untrapped.Settle(t))
	var numbers []int
	for n, e := range p.Files {
		if e.Description == old {
			numbers = append(numbers, n)
		}
	}
	c.fds.BeforeChange(t, func(n int) bool { return slices.Contains(numbers, n) })
	for _, n := range numbers {
		entry := p.Files[n] // which the handler may have in hand
		if err := c.listener.Replace(c.id, t.ID(), n, fd); err != nil {
			return err
		}
		c.fds.Install(t, n, p.NewEntry(d))
		if entry != nil && !t.Dead {
			*entry, p.Files[n] = *p.Files[n], entry
		}
	}
	return nil
}

// Make runs a call that makes a descriptor, and has describe say what that is, from the monitor's
// copy. If that fails the process is killed, as the descriptor cannot be taken back.
func (c Call) Make(describe func(own int) (*object.Description, error)) {
	c.fds.BeforeChange(c.act.T, nil)
	fd, err := c.Run()
	if err != nil {
		return
	}
	own, err := c.tracer.Borrow(c.act.T.Task, fd)
	var d *object.Description
	if err == nil {
		d, err = describe(own)
	}
	if err != nil {
		c.Abort(err)
		return
	}
	c.fds.Install(c.act.T, fd, c.untrapped.NewEntry(c.act, d))
}

// Duplicate runs a call that copies the descriptor from onto the number to, or any free
// one if that is object.NoFD. It returns an error if the call has not been run.
func (c Call) Duplicate(from, to int) error {
	e, err := c.fds.Use(c.act.T, from)
	if err != nil {
		return err
	}
	if err := c.act.AuditUse(audit.Descriptors, e.In); err != nil {
		return err
	}
	c.fds.BeforeChange(c.act.T, func(fd int) bool { return fd == to })
	twin := c.untrapped.CopyEntry(c.act, e, from, to)
	if fd, err := c.Run(); err == nil && fd != from {
		twin.Vouched = max(twin.Vouched, e.Vouched)
		c.fds.Install(c.act.T, fd, twin)
	}
	return nil
}

// BeforeClose takes fd out of the table. Unless it returns an error, the call must then proceed.
func (c Call) BeforeClose(fd int) (err error) {
	t, p := c.act.T, c.act.P
	e := p.Files[fd]
	if len(p.Threads) > 1 {
		// It must be open: a close that found nothing could hit the number's next owner.
		if e, err = c.fds.EntryOf(t, fd); err != nil {
			return err
		}
		c.fds.BeforeChange(t, func(other int) bool { return other == fd })
		t.Flight.Closes = fd + 1
	}
	if e != nil && c.act.Audits(audit.Descriptors|audit.Traced) {
		if _, err := c.fds.Use(t, fd); err == nil {
			_ = c.act.AuditUse(audit.Descriptors, e.In) // a failure is reported, and a close cannot be refused
		}
	}
	if e != nil && c.world.Terms.Unseen(object.NoFD, e.Description) { // were the call to start again, it could be read meanwhile
		c.listener.Pin(c.id)
	}
	c.world.DropEntry(p, fd)
	return nil
}
