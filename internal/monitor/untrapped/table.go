package untrapped

// What a call must do before it changes the descriptor table of a process that may be free.

import (
	"slices"
	"strconv"
	"strings"

	"golang.org/x/sys/unix"

	"ixlab/internal/kernel"
	"ixlab/internal/monitor/flow"
	"ixlab/internal/monitor/object"
	"ixlab/pkg/check"
)

// NewEntry returns the caller's entry for a file that it is opening. It must precede the
// descriptor, which another thread could read at once, and steps the caller unless that is safe.
func (k *Keeper) NewEntry(a *flow.Act, d *object.Description) *object.Entry {
	if k.terms.Unseen(object.NoFD, d) {
		a.BeginPointer(d.Pointer)
	}
	return k.entryFor(a, d)
}

// NewEntryQuietly is NewEntry for a thread of the monitor's that cannot halt anyone. It returns nil
// if the caller would have to be stepped, or its other threads recalled, before it gets the descriptor.
func (k *Keeper) NewEntryQuietly(a *flow.Act, d *object.Description) *object.Entry {
	p := a.P
	if slices.ContainsFunc(p.Naming(), func(t *object.Thread) bool { return t != a.T }) {
		return nil
	}
	if k.terms.Unseen(object.NoFD, d) {
		a.BeginPointer(d.Pointer)
	}
	e := p.NewEntry(d)
	if p.IsFree() && (p.Space.Room() <= 0 || p.RoomForClosed() <= 1 || !k.safeAtOnce(a, e)) {
		return nil
	}
	return e
}

// CopyEntry is NewEntry for a dup of e from one number to another, which may be object.NoFD.
func (k *Keeper) CopyEntry(a *flow.Act, e *object.Entry, from, to int) *object.Entry {
	reads := (e.UnsafeToRead || k.terms.Trapped.Has(from)) && k.terms.Unseen(to, e.Description)
	writes := (e.UnsafeToWrite || k.terms.TrappedWrites.Has(from)) && k.terms.UnseenWrites(to, e.Description)
	if reads || writes { // so e need not be safe
		return k.entryFor(a, e.Description)
	}
	return a.P.NewEntry(e.Description)
}

// entryFor returns a new entry for d, and steps a free caller unless d is safe.
func (k *Keeper) entryFor(a *flow.Act, d *object.Description) *object.Entry {
	p := a.P
	e := p.NewEntry(d)
	if !p.IsFree() {
		return e
	}
	if !k.safeAtOnce(a, e) {
		k.world.StepFor(p, object.NoFD)
	}
	if k.terms.Unseen(object.NoFD, d) {
		k.with.Family.Limit(p.Space)
	}
	return e
}

// safeAtOnce reports whether a free caller stays so when it is given e.
func (k *Keeper) safeAtOnce(a *flow.Act, e *object.Entry) bool {
	p, d := a.P, e.Description
	if k.terms.Unseen(object.NoFD, d) {
		p.Space.Presume(d)
		if !d.Permits(p.Rules, check.MayRead) || !k.vouch(a, e, nil) {
			return false
		}
	}
	if k.terms.UnseenWrites(object.NoFD, d) && (!d.Permits(p.Rules, d.WriteRights()) || !k.vouchWrite(a, e, object.NoFD)) {
		return false
	}
	return !k.closeIsAudited(a, e)
}

// Settle steps t's process, and takes the descriptors that it has closed out of its table.
// After an error, from here or from the functions below, the table cannot be trusted.
func (k *Keeper) Settle(t *object.Thread) error {
	k.world.StepFor(t.Process, object.NoFD)
	return k.with.Family.Settle(t)
}

// MayGain precedes a call by which the kernel may give t descriptors.
func (k *Keeper) MayGain(t *object.Thread) error {
	if !k.terms.Frees() {
		return nil
	}
	t.Process.ExpectUnlisted()
	t.Flight.Gains = true
	return k.Settle(t)
}

// MayReceive precedes a call that takes messages from the Unix socket s. What the session
// sends goes through the monitor, which recalls the call before it sends a descriptor.
func (k *Keeper) MayReceive(t *object.Thread, s *object.Socket, fd int) error {
	if s.Peer == nil || s.Datagram() || k.terms.Frees() && k.world.Passing && descriptorsWait(t, fd) {
		return k.MayGain(t)
	}
	t.Flight.Receives = k.terms.Frees()
	return nil
}

// descriptorsWait reports whether a socket's queue may hold descriptors.
func descriptorsWait(t *object.Thread, fd int) bool {
	info, err := kernel.ReadFile(kernel.ProcPath(t.ID(), "fdinfo/"+strconv.Itoa(fd)))
	return err != nil || !strings.Contains(info, "\nscm_fds: 0\n")
}

// KeepSafeBits has every later read and write of t's process trapped, since only a trapped call sets
// a safe bit. A file that the process has moved through while free counts as read and written, if it can be.
func (k *Keeper) KeepSafeBits(t *object.Thread) error {
	p := t.Process
	if p.KeepsSafeBits() {
		return nil
	}
	k.world.KeepSafeBits(p)
	if err := k.Settle(t); err != nil {
		return err
	}
	pile := k.with.Hold.Pile()
	for fd, e := range p.Files {
		if own, err := k.with.Tracer.Borrow(t.Task, fd); err == nil && e.Vouched != 0 {
			if position, err := unix.Seek(own, 0, unix.SEEK_CUR); err != nil || position > 0 {
				k.presumeUsed(e, fd)
			}
		}
		pile.Trim()
	}
	return nil
}

// presumeUsed sets the safe bits that untrapped calls on e would have set.
func (k *Keeper) presumeUsed(e *object.Entry, fd int) {
	if e.Readable && !e.UnsafeToRead {
		e.SafeRead = max(e.SafeRead, e.Vouched)
	}
	if k.terms.UnseenWrites(fd, e.Description) && !e.UnsafeToWrite {
		e.SafeWrite = max(e.SafeWrite, e.Vouched)
	}
}
