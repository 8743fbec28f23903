package socket

// The session's sockets that can be sent to, by name and by port.

import (
	"slices"

	"golang.org/x/sys/unix"

	"ixlab/internal/kernel"
	"ixlab/internal/monitor/object"
)

// An indexKey is where a socket receives: a Unix name, or else a TCP or UDP port.
type indexKey struct {
	name     unixName
	port     uint16
	datagram bool
}

// An index has every socket that may receive, and some that have been closed.
type index struct {
	at      map[indexKey][]*base
	keys    map[*base]indexKey
	sweepAt int // the size at which closed sockets are next looked for
}

func (x *index) remove(s *base) {
	key, has := x.keys[s]
	if !has {
		return
	}
	delete(x.keys, s)
	x.at[key] = slices.DeleteFunc(x.at[key], func(other *base) bool { return other == s })
	if len(x.at[key]) == 0 {
		delete(x.at, key)
	}
}

// enter files s under key. The monitor does not see a socket's last close, so it
// looks for closed ones whenever the index has doubled.
func (ow *Owner) enter(s *base, key indexKey) {
	const few = 64
	x := &ow.index
	if x.remove(s); len(x.keys) >= x.sweepAt {
		for other := range x.keys {
			if !ow.mayBeOpen(other.d) {
				x.remove(other)
			}
		}
		x.sweepAt = 2*len(x.keys) + few
	}
	x.at[key], x.keys[s] = append(x.at[key], s), key
}

// mayBeOpen reports whether d is in a process's table, or may be on its way in a message.
func (ow *Owner) mayBeOpen(d *object.Description) (held bool) {
	ow.world.HoldersOf(d, func(*object.Process, int, *object.Entry) bool { held = true; return false })
	return held || ow.fds.InMessage(d)
}

// notePort follows a call that may have changed the port of s, which is fd.
func (ow *Owner) notePort(s *networked, fd int) {
	s.port = kernel.Local(fd, s.Family).Port()
	// A socket from outside is filed under port 0 until it has another, which it can get unseen.
	if s.Internet() && (s.listens > 0 || s.Datagram() && (s.port != 0 || s.foreign)) {
		ow.enter(&s.base, indexKey{port: s.port, datagram: s.Datagram()})
	} else {
		ow.index.remove(&s.base)
	}
}

// borrowAny returns any holder's descriptor of the socket d for the event in hand, so
// that its address cannot pass to another, or -1 if no process has it.
func (ow *Owner) borrowAny(d *object.Description) int {
	found := -1
	ow.world.HoldersOf(d, func(p *object.Process, fd int, _ *object.Entry) bool {
		var s unix.Stat_t
		if own, err := ow.tracer.Borrow(p.LiveTask(), fd); err == nil && unix.Fstat(own, &s) == nil && s.Dev == d.ID.Dev && s.Ino == d.ID.Ino {
			found = own
		}
		return found == -1
	})
	return found
}

// find returns the sockets under keys, each with what borrowAny gives.
func (ow *Owner) find(keys ...indexKey) map[*base]int {
	found := map[*base]int{}
	for _, key := range keys {
		for _, s := range slices.Clone(ow.index.at[key]) {
			if ow.mayBeOpen(s.d) {
				found[s] = ow.borrowAny(s.d)
			} else {
				ow.index.remove(s)
			}
		}
	}
	return found
}

// servedAt finds the session's Unix socket with a name, and borrows it.
func (ow *Owner) servedAt(name unixName, kind int) *base {
	for s, fd := range ow.find(indexKey{name: name}) {
		if fd != -1 && (name.abstract == "" || s.Kind == kind) {
			return s
		}
	}
	return nil
}

// atPort returns the session's UDP sockets, or else its TCP listeners, that may have a port.
// Each is borrowed, but one that may be on its way in a message has -1.
func (ow *Owner) atPort(port uint16, datagram bool) map[*base]int {
	if datagram && port != 0 {
		return ow.find(indexKey{port: port, datagram: true}, indexKey{datagram: true})
	}
	return ow.find(indexKey{port: port, datagram: datagram})
}
