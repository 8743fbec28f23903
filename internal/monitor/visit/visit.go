// Package visit lets a command from outside join a named session.
//
// Only a descendant of the session's first process carries the filter. In a named session that
// process is a labsh, the keeper, which runs nothing of the user's. When a command waits to join,
// the monitor rings the keeper, which forks another labsh, the usher. The usher asks to be
// admitted, is given the command's descriptors and its order, and forks the command's first process.
// Keeper and ushers are the staff. To the session's other processes they are as if outside it.
package visit

import (
	"slices"

	"golang.org/x/sys/unix"

	"ixlab/internal/monitor/confine"
	"ixlab/internal/monitor/fdtable"
	"ixlab/internal/monitor/object"
	"ixlab/internal/monitor/trapped"
	"ixlab/internal/wire"
)

// A Descriptor is one that a command brings.
type Descriptor struct {
	Number int // the command's
	Own    int // the monitor's, which the lobby closes
}

// A guest is a command that has asked to join, and has not been dismissed.
type guest struct {
	*object.Visit
	order   []byte                // for the usher; the monitor does not read it
	brought []Descriptor          // those that the usher has yet to be given
	entries map[int]*object.Entry // those that it has, by the command's numbers
	given   []int                 // and by its own, in order
}

// A Lobby has the session's guests.
type Lobby struct {
	world  *object.World
	fds    *fdtable.Tables
	rules  *confine.Keeper
	guests []*guest // in the order of their coming
}

// New returns an empty one.
func New(wo *object.World, fds *fdtable.Tables, rules *confine.Keeper) *Lobby {
	return &Lobby{world: wo, fds: fds, rules: rules}
}

// Expect has a command wait for an usher.
func (l *Lobby) Expect(v *object.Visit, order []byte, brought []Descriptor) {
	l.guests = append(l.guests, &guest{Visit: v, order: order, brought: brought, entries: map[int]*object.Entry{}})
	l.Ring()
}

func (l *Lobby) ushered(by *object.Process) *guest {
	if i := slices.IndexFunc(l.guests, func(g *guest) bool { return g.Usher == by }); i >= 0 {
		return l.guests[i]
	}
	return nil
}

// Ring asks the keeper for an usher, if a command waits for one. Rings that come together count as one.
func (l *Lobby) Ring() {
	if l.ushered(nil) != nil {
		l.world.Root.Signal(wire.Doorbell)
	}
}

// Admit is wire.Admit, by the process p. A call that is broken off goes on where it was.
func (l *Lobby) Admit(p *object.Process, call trapped.Call, reply *wire.Reply) error {
	if !p.Staff || p == l.world.Root {
		return unix.EPERM
	}
	if g := l.ushered(nil); g != nil && p.Visit == nil {
		g.Usher, p.Visit = p, g.Visit
		l.Ring()
	}
	g := l.ushered(p)
	if g == nil {
		return unix.ENOENT
	}
	for ; len(g.brought) > 0; g.brought = g.brought[1:] {
		if err := l.give(g, call, g.brought[0]); err != nil {
			return err
		}
	}
	reply.Read, reply.Payload = g.given, g.order
	return nil
}

func (l *Lobby) give(g *guest, call trapped.Call, fd Descriptor) error {
	d, err := l.fds.Receive(g.Visit, g.entries, fd.Number, fd.Own)
	if err != nil {
		return err
	}
	if fd.Number == unix.Stdout || fd.Number == unix.Stderr {
		l.rules.Spare(g.Usher, d, fd.Own)
	}
	given, err := call.Give(fd.Own, d, true, false)
	if err != nil {
		return err
	}
	if fd.Number == unix.Stdout {
		g.Front = d
	}
	g.entries[fd.Number], g.given = &object.Entry{Description: d}, append(g.given, given)
	if disk := d.Inode.Disk; disk != nil {
		disk.FD = -1
	}
	unix.Close(fd.Own) // so that the command alone decides when a reader sees the end of a pipe
	return nil
}

// Dismiss ends a visit. If the command is still running, its first process
// is killed and its group is hung up. What it has left in the background goes on.
func (l *Lobby) Dismiss(v *object.Visit) {
	if v.First != nil && !v.First.Gone {
		l.Signal(v, unix.SIGHUP, true)
		l.Signal(v, unix.SIGCONT, true)
		v.First.Kill()
	} else if v.First == nil && v.Usher != nil {
		v.Usher.Kill()
	}
	l.fds.Dismiss(v)
	l.guests = slices.DeleteFunc(l.guests, func(g *guest) bool {
		if g.Visit == v {
			for _, fd := range g.brought {
				unix.Close(fd.Own)
			}
		}
		return g.Visit == v
	})
}

// Signal passes a signal from the caller to the command's first process, or to the process group that it began.
func (l *Lobby) Signal(v *object.Visit, sig unix.Signal, toGroup bool) {
	if v.First == nil || v.First.Gone {
		return
	}
	if group, err := unix.Getpgid(v.First.PID); toGroup && err == nil && group == v.First.PID {
		_ = unix.Kill(-group, sig) // its leader has not been reaped
	} else {
		v.First.Signal(sig)
	}
}
