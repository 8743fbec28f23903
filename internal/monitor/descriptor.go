package monitor

import (
	"golang.org/x/sys/unix"

	"ixlab/pkg/check"
	"ixlab/pkg/label"
	"ixlab/pkg/state"
)

// A description is an open file, shared by fork and dup.
type description struct {
	id       state.ID
	fileType uint32
	readable bool
	writable bool

	in, out   *object // what reads and writes reach
	inode     *object // what fstat and fchmod do
	under     *object // the labelled directories that it was opened through, if any
	pointer   *pointer
	socket    *socket
	recent    *recentFile
	directory *directory // as last learnt, if it is one
	unchosen  bool       // inherited by the session, or a new pipe or file whose name is no lower than its maker
	zero      bool       // /dev/zero, whose shared mappings are shared memory
	changed   uint64     // the clock when any of these was replaced
}

// A pointer is the label of a seek pointer, or of how much has been taken from
// a stream. Under --flows data there are none.
type pointer struct {
	label   label.Label
	changed uint64
	from    *process // who raised it last
}

// position returns the pointer that a read of d moves, if any. The next reader
// of a stream can tell how much the last one took; its writers use no pointer.
func (m *monitor) position(d *description) *pointer {
	switch {
	case d.pointer != nil || m.DataOnly:
		return d.pointer
	case d.socket != nil:
		return &d.socket.taken
	case d.in.disk != nil && d.fileType == unix.S_IFIFO:
		if m.fifos[d.id] == nil {
			m.fifos[d.id] = new(pointer)
		}
		return m.fifos[d.id]
	case d.in.serial != 0: // not a device, or the keyboard that the shell shares with all
		return &d.in.taken
	}
	return nil
}

// An entry is one descriptor of one process. The table of them is exact: every
// call that closes or replaces a descriptor is trapped. A descriptor that comes
// without a trap is identified when first used.
type entry struct {
	*description
	// The safe-to-read and safe-to-write bits, as the clock when each was set.
	// Any later change to a label concerned clears them.
	safeRead, safeWrite uint64
	checked             bool // not exempt
	placedHigh          bool // its process was above bottom when it got this number
}

func (e *entry) safe(since uint64, p *process, o *object) bool {
	return since > max(p.changed, o.changed, e.changed) && (e.pointer == nil || since > e.pointer.changed)
}

// view returns e as pkg/check sees it, for a call that does or does not use the pointer at.
func (e *entry) view(at *pointer, seeks bool) check.Descriptor {
	d := check.Descriptor{Exempt: !e.checked}
	if seeks && at != nil {
		d.Seekable, d.Seek = true, at.label
	}
	return d
}

// entry finds one of the caller's descriptors, which cannot then be replaced
// until the call has landed.
func (c *call) entry(fd int) (*entry, error) {
	e, err := c.m.entryOf(c.t, fd)
	if err == nil {
		c.t.flight.use(fd)
	}
	return e, err
}

// entryOf finds a descriptor in the table of t's process.
func (m *monitor) entryOf(t *thread, fd int) (*entry, error) {
	p := t.process
	e := p.files[fd]
	if e == nil {
		if fd < 0 {
			return nil, unix.EBADF
		}
		m.recall(nil, func(u *thread) bool { return u.process == p && u.flight.closes == fd+1 })
		own, err := m.borrow(t, fd)
		if err != nil {
			return nil, err
		}
		d, err := m.identify(own)
		if err != nil {
			return nil, err
		}
		e = &entry{description: d, placedHigh: p.Label != label.Bottom}
		p.files[fd] = e
	}
	if d := e.inode.disk; d != nil {
		d.holder, d.heldAs = t, fd
	}
	return e, nil
}

// beforeChange waits until no sibling is copying the table, or is about to use
// a descriptor for which replaced is true.
func (c *call) beforeChange(replaced func(fd int) bool) {
	if len(c.p.threads) == 1 {
		return
	}
	named := func(slot int) bool { return slot != 0 && replaced != nil && replaced(slot-1) }
	c.recallSiblings(func(f *flight) bool {
		return f.forks || named(f.fds[0]) || named(f.fds[1]) || named(f.closes)
	})
}

// install records a descriptor that the caller has just been given.
func (c *call) install(fd int, d *description) {
	if c.t.dead {
		return
	}
	for _, t := range c.p.threads {
		if t.flight.closes == fd+1 { // evidently it has
			t.flight.closes = 0
		}
	}
	c.m.dropEntry(c.p, fd)
	c.p.files[fd] = &entry{description: d, placedHigh: c.p.Label != label.Bottom}
}

// give answers the call with a copy of the monitor's descriptor fd.
func (c *call) give(fd int, d *description, cloexec bool) answer {
	if pl := (plan{call: c}); d.writable && pl.stirs(c.p.Label) {
		pl.stir(d.out, c.p.Label, fd)
		if err := pl.commit(); err != nil {
			return done(err)
		}
	}
	c.beforeChange(nil)
	given, err := c.m.listener.Give(c.id, fd, cloexec, true)
	if err != nil {
		return done(err)
	}
	c.install(given, d)
	return answered
}

// givePair gives the caller two descriptors, and stores their numbers at addr.
func (c *call) givePair(addr uint64, fds [2]int, ds [2]*description, cloexec bool) answer {
	var given [2]int32
	var before [2]int32
	if err := c.load(addr, bytesOf(&before)); err != nil { // fail while nothing needs undoing
		return done(err)
	}
	c.beforeChange(nil)
	for i, fd := range fds {
		n, err := c.m.listener.Give(c.id, fd, cloexec, false)
		if err != nil {
			return done(err)
		}
		c.install(n, ds[i])
		given[i] = int32(n)
	}
	return done(c.store(addr, bytesOf(&given)))
}

func (m *monitor) dropEntry(p *process, fd int) {
	if e := p.files[fd]; e != nil {
		delete(p.files, fd)
		if o := e.in; o.shared && len(p.threads) > 1 && !p.holds(o) && m.heldByAny(o) {
			p.awaited = append(p.awaited, o)
		}
		m.forget(e.description)
		m.releaseExclusive(p, e.description)
	}
}

// dropClosed forgets those of the chosen descriptors that a stopped thread no longer has.
func (m *monitor) dropClosed(t *thread, chosen func(fd int) bool) {
	for fd := range t.process.files {
		if chosen(fd) {
			if _, err := m.borrow(t, fd); err == unix.EBADF {
				m.dropEntry(t.process, fd)
			} else if err != nil {
				t.process.kill() // the table would no longer be exact
			}
		}
	}
}

// holders calls f for each descriptor in the session, until f returns false.
func (m *monitor) holders(f func(p *process, fd int, e *entry) bool) {
	for _, p := range m.processes {
		for fd, e := range p.files {
			if !f(p, fd, e) {
				return
			}
		}
	}
}

// liveThread returns a thread through which p's descriptors can be reached.
func (p *process) liveThread() *thread {
	if len(p.threads) == 0 {
		return nil
	}
	return p.threads[len(p.threads)-1] // the leader may have exited before the rest
}
