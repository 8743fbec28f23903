package object

import (
	"golang.org/x/sys/unix"

	"ixlab/pkg/check"
)

// An exclusiveKey names a file, or one end of a pipe or socket pair.
type exclusiveKey struct {
	object Key
	writer bool    // the writing end of a pipe
	socket *Socket // one of a pair
}

// An exclusiveHold is process-exclusive access, taken through a description.
type exclusiveHold struct {
	state   check.PexState
	holder  *Process
	through *Description
}

// ends returns d's key and, if it is a pipe or one of a pair, its other end's.
func (d *Description) ends() (own, other exclusiveKey, pipe bool) {
	own.object = d.In.Key()
	other = own
	switch {
	case d.Socket != nil && d.Socket.Peer != nil:
		own.socket, other.socket = d.Socket, d.Socket.Peer
		return own, other, true
	case d.FileType == unix.S_IFIFO:
		own.writer, other.writer = !d.Readable, d.Readable
		return own, other, true
	}
	return own, other, false
}

// PexOf returns d as check.P sees it.
func (wo *World) PexOf(p *Process, d *Description) (x check.Pex) {
	own, other, pipe := d.ends()
	x.Pipe = pipe
	if h := wo.exclusive[own]; h != nil {
		x.State, x.Holder = h.state, h.holder == p
	}
	if h := wo.exclusive[other]; h != nil && pipe {
		x.OtherEnd = h.state
	}
	return x
}

// Release ends exclusive access to d.
func (wo *World) Release(d *Description) {
	own, other, pipe := d.ends()
	if h := wo.exclusive[other]; pipe && h != nil && wo.exclusive[own] != nil {
		h.state = check.Unpexing
	}
	delete(wo.exclusive, own)
}

// releaseExclusive runs when p closes d.
func (wo *World) releaseExclusive(p *Process, d *Description) {
	for key, h := range wo.exclusive {
		if h.holder == p && h.through == d {
			wo.Release(d)
			delete(wo.exclusive, key) // d may have been connected elsewhere since
		}
	}
}

// Claim gives t's process exclusive access to d.
func (wo *World) Claim(t *Thread, d *Description) {
	if wo.exclusive == nil {
		wo.exclusive = map[exclusiveKey]*exclusiveHold{}
	}
	own, _, _ := d.ends()
	wo.exclusive[own] = &exclusiveHold{state: check.Pexed, holder: t.Process, through: d}
	wo.RecallObject(t, own.object)
}

// AnyExclusive reports whether anything is in exclusive use.
func (wo *World) AnyExclusive() bool { return len(wo.exclusive) > 0 }
