package calls

// Granting a process freedom from traps; see object/free.go.

import (
	"slices"
	"strconv"
	"strings"

	"golang.org/x/sys/unix"

	"ixlab/internal/audit"
	"ixlab/internal/kernel"
	"ixlab/internal/monitor/hold"
	"ixlab/internal/monitor/object"
	"ixlab/pkg/check"
)

// patientSteps is how long a process is stepped before the position of a stream, or of an older
// file, rises unread. A shell hands its pipes on sooner, and those stay low; it has no epoll sets.
const patientSteps = 256

// Review frees the process of t, which is stopped, if it can be. A stop at a call
// that was not trapped seldom changes the answer.
func (sv *Server) Review(t *object.Thread, eventful bool) {
	p := t.Process
	if !sv.world.Stepped(p) {
		return
	}
	if p.Steps++; !eventful && p.Steps%patientSteps != 0 {
		return
	}
	c := &call{Server: sv, Act: sv.engine.NewAct(t, p, "read")}
	sv.hold.SendFor(hold.Impatient{})
	defer sv.hold.SendFor(nil)
	if c.allSafe() {
		p.Free, p.Doubtful = true, true
	}
}

func (c *call) allSafe() bool {
	p := c.P
	if !p.Began || p.Exact || c.Audits(audit.Descriptors) || c.world.AnyExclusive() {
		p.Suspect = none
		return false
	}
	if !c.safe(p.Suspect) {
		return false
	}
	if p.Suspect = none; c.world.ShowsPaths(p.Space) ||
		slices.ContainsFunc(p.Naming(), func(t *object.Thread) bool { return t.Flight.Gains || t.Flight.Closes != 0 }) {
		return false
	}
	if p.Unlisted {
		fds, err := kernel.Descriptors(c.T.ID())
		pile := c.hold.Pile()
		for _, fd := range fds {
			if err == nil && p.Files[fd] == nil {
				_, err = c.fds.EntryOf(c.T, fd)
				pile.Trim()
			}
		}
		if p.Unlisted = err != nil; p.Unlisted {
			return false
		}
	}
	p.Suspect = p.FirstUnsafe(func(fd int) bool {
		if !c.safe(fd) {
			return false
		}
		if e := p.Files[fd]; e != nil && c.terms.Unseen(fd, e.Description) && !e.Excused {
			p.Space.Presume(e.Description)
		}
		return true
	})
	return p.Suspect == none
}

// safe reports whether the caller's descriptor fd, if it has one, can be read and closed unseen, or is excused.
func (c *call) safe(fd int) bool {
	e := c.P.Files[fd]
	if e == nil {
		return true
	}
	defer c.hold.Pile().Trim()
	safe := c.safeIfOpen(e, fd, c.P.Steps < patientSteps && e.In.Kind != "memory")
	e.Excused = !safe && c.P.Wired.Has(fd) && !c.traced(e)
	return safe || e.Excused || !c.family.StillOpen(c.P, fd)
}

// safeIfOpen lets the position of e rise with its only holder, unless that is to be patient.
func (c *call) safeIfOpen(e *object.Entry, fd int, patient bool) bool {
	if e.HeldBy(c.T, fd); !c.terms.Unseen(fd, e.Description) {
		return !c.traced(e)
	}
	if !c.readAllowed(e, fd) {
		return false
	}
	return c.vouch(e, func() bool {
		if patient {
			return false
		}
		c.world.PositionSharers(e, func(p *object.Process, fd int) { c.family.StillOpen(p, fd) })
		return c.P.Files[fd] == e && c.world.HoldsAlone(c.P, e)
	}) || e.Socket != nil && e.Socket.Listens > 0 && c.listening(fd)
}

// traced reports whether closing e may have to be audited.
func (c *call) traced(e *object.Entry) bool {
	return e.In.Disk != nil && c.Audits(audit.Traced) && (c.paths.Refresh(e.In) != nil || e.In.Disk.Info.Poison != 0)
}

func (c *call) vouch(e *object.Entry, mayRise func() bool) bool {
	p := c.P
	switch {
	case e.Feigned || attended(e):
		return false
	case c.terms.Withhold && !p.Spoke && p.Label != p.Ceiling && e.HearsOutside():
		return false
	case c.labels.Layers(p) && e.In.Disk != nil && (e.FileType == unix.S_IFDIR || e.Writable && !p.Label.Leq(e.Out.Label)) && c.dir.IsMultilevel(e.In.Name):
		return false // the caller's level has a say
	}
	return c.Vouch(e, mayRise)
}

// listening reports whether a socket is one that cannot be read until it is connected.
func (c *call) listening(fd int) bool {
	own, err := c.tracer.Borrow(c.T.Task, fd)
	if err != nil {
		return false
	}
	accepts, err := unix.GetsockoptInt(own, unix.SOL_SOCKET, unix.SO_ACCEPTCONN)
	return err == nil && accepts != 0
}

// readAllowed is mayMove with no refusal.
func (c *call) readAllowed(e *object.Entry, fd int) bool {
	if e.Permits(c.P.Rules, check.MayRead) {
		return true
	}
	own, err := c.tracer.Borrow(c.T.Task, fd)
	if err != nil {
		return false
	}
	f, _, err := c.hold.FileAt(own)
	if err != nil || !c.allows(f, check.MayRead) {
		return false
	}
	e.Permit(c.P.Rules, check.MayRead)
	return true
}

// newEntry returns the caller's entry for a file that it is opening.
func (c *call) newEntry(d *object.Description) *object.Entry {
	if c.terms.Unseen(none, d) {
		c.BeginPointer(d.Pointer)
	}
	return c.expectEntry(d)
}

// expectEntry returns the caller's entry for d. It precedes the descriptor, which another thread could read at once.
func (c *call) expectEntry(d *object.Description) *object.Entry {
	e := c.P.NewEntry(d)
	if !c.P.Free || !c.terms.Unseen(none, d) {
		if c.P.Free && c.traced(e) {
			c.world.StepFor(c.P, none)
		}
		return e
	}
	if c.P.Space.Presume(d); !d.Permits(c.P.Rules, check.MayRead) || !c.vouch(e, nil) {
		c.world.StepFor(c.P, none)
	}
	c.family.Limit(c.P.Space)
	return e
}

// mayGain precedes a call by which the kernel may give the caller descriptors.
func (c *call) mayGain() {
	if c.terms.FreeReads {
		c.P.Unlisted, c.T.Flight.Gains = true, true
		c.settle()
	}
}

// settle steps the caller, and makes its table exact.
func (c *call) settle() {
	c.world.StepFor(c.P, none)
	if err := c.family.Settle(c.T); err != nil {
		c.abort(err)
	}
}

// mayReceive precedes a call that takes messages from a Unix socket. What the session
// sends goes through the monitor, which recalls the call before it sends a descriptor.
func (c *call) mayReceive(s *object.Socket, fd int) {
	if s.Peer == nil || s.Datagram() || c.terms.FreeReads && c.world.Passing && c.descriptorsWait(fd) {
		c.mayGain()
	} else {
		c.T.Flight.Receives = c.terms.FreeReads
	}
}

func (c *call) descriptorsWait(fd int) bool {
	info, err := kernel.ReadFile(kernel.ProcPath(c.T.ID(), "fdinfo/"+strconv.Itoa(fd)))
	return err != nil || !strings.Contains(info, "\nscm_fds: 0\n")
}

// keepSafeBits has every later read of the caller's trapped. A file that it has
// moved through while free counts as read.
func (c *call) keepSafeBits() {
	if c.P.Exact {
		return
	}
	c.P.Exact = true
	c.settle()
	pile := c.hold.Pile()
	for fd, e := range c.P.Files {
		if own, err := c.tracer.Borrow(c.T.Task, fd); err == nil && e.Vouched > e.SafeRead {
			if position, err := unix.Seek(own, 0, unix.SEEK_CUR); err != nil || position > 0 {
				e.SafeRead = e.Vouched
			}
		}
		pile.Trim()
	}
}
