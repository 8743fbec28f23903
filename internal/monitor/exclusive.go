package monitor

import (
	"golang.org/x/sys/unix"

	"ixlab/pkg/check"
)

// An exclusiveKey names a file, or one end of a pipe or socket pair.
type exclusiveKey struct {
	object objectKey
	writer bool    // the writing end of a pipe
	socket *socket // one of a pair
}

// An exclusiveHold is process-exclusive access, taken through a description.
type exclusiveHold struct {
	state   check.PexState
	holder  *process
	through *description
}

// ends returns d's key and, if it is a pipe or one of a pair, its other end's.
func (d *description) ends() (own, other exclusiveKey, pipe bool) {
	own.object = d.in.key()
	other = own
	switch {
	case d.socket != nil && d.socket.peer != nil:
		own.socket, other.socket = d.socket, d.socket.peer
		return own, other, true
	case d.fileType == unix.S_IFIFO:
		own.writer, other.writer = !d.readable, d.readable
		return own, other, true
	}
	return own, other, false
}

func (m *monitor) pexOf(p *process, d *description) (x check.Pex) {
	own, other, pipe := d.ends()
	x.Pipe = pipe
	if h := m.exclusive[own]; h != nil {
		x.State, x.Holder = h.state, h.holder == p
	}
	if h := m.exclusive[other]; h != nil && pipe {
		x.OtherEnd = h.state
	}
	return x
}

// exclusive is P.
func (c *call) exclusive(d *description) error {
	if len(c.m.exclusive) == 0 {
		return nil
	}
	return c.verdict(check.P(c.m.pexOf(c.p, d)), "use", d.in)
}

// takeExclusive gives the caller exclusive access to d, or takes it back.
func (c *call) takeExclusive(d *description, take bool) error {
	m := c.m
	x := m.pexOf(c.p, d)
	if err := c.verdict(check.P(check.Pex{State: x.State, Holder: x.Holder}), "claim", d.in); err != nil {
		return err
	}
	own, _, _ := d.ends()
	switch {
	case !take:
		m.release(d)
		return nil
	case d.fileType == unix.S_IFDIR || d.fileType == unix.S_IFCHR && d.in.settings == nil:
		return c.forbid("claim", d.in, "directories and external devices accept no exclusive access")
	case m.exclusive == nil:
		m.exclusive = map[exclusiveKey]*exclusiveHold{}
	}
	m.exclusive[own] = &exclusiveHold{state: check.Pexed, holder: c.p, through: d}
	m.recall(c.t, func(t *thread) bool {
		f := &t.flight
		return f.reads != nil && f.reads.key() == own.object || f.writes != nil && f.writes.key() == own.object
	})
	return nil
}

func (m *monitor) release(d *description) {
	own, other, pipe := d.ends()
	if h := m.exclusive[other]; pipe && h != nil && m.exclusive[own] != nil {
		h.state = check.Unpexing
	}
	delete(m.exclusive, own)
}

// releaseExclusive runs when p closes d.
func (m *monitor) releaseExclusive(p *process, d *description) {
	for key, h := range m.exclusive {
		if h.holder == p && h.through == d {
			m.release(d)
			delete(m.exclusive, key) // d may have been connected elsewhere since
		}
	}
}
