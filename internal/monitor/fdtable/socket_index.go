package fdtable

// The session's sockets that can be sent to, by name and by port.

import (
	"slices"

	"golang.org/x/sys/unix"

	"ixlab/internal/kernel"
	"ixlab/internal/monitor/object"
)

// A socketKey is where a socket receives: a Unix name, or else a TCP or UDP port.
type socketKey struct {
	name     object.SocketName
	port     uint16
	datagram bool
}

// A socketIndex has every socket that may receive, and some that have been closed. The zero value is ready for use.
type socketIndex struct {
	at      map[socketKey][]*object.Description
	keys    map[*object.Description]socketKey
	sweepAt int // the size at which closed sockets are next looked for
}

func (x *socketIndex) add(d *object.Description, key socketKey) {
	if x.at == nil {
		x.at, x.keys = map[socketKey][]*object.Description{}, map[*object.Description]socketKey{}
	}
	x.at[key], x.keys[d] = append(x.at[key], d), key
}

func (x *socketIndex) remove(d *object.Description) {
	key, has := x.keys[d]
	if !has {
		return
	}
	delete(x.keys, d)
	x.at[key] = slices.DeleteFunc(x.at[key], func(other *object.Description) bool { return other == d })
	if len(x.at[key]) == 0 {
		delete(x.at, key)
	}
}

// enter files d under key. The monitor does not see a socket's last close, so it
// looks for closed ones whenever the index has doubled.
func (ft *Tables) enter(d *object.Description, key socketKey) {
	const few = 64
	x := &ft.sockets
	if x.remove(d); len(x.keys) >= x.sweepAt {
		for other := range x.keys {
			if !ft.inTable(other) && !ft.inMessage(other) {
				x.remove(other)
			}
		}
		x.sweepAt = 2*len(x.keys) + few
	}
	x.add(d, key)
}

func (ft *Tables) inTable(d *object.Description) (held bool) {
	ft.world.HoldersOf(d, func(*object.Process, int, *object.Entry) bool { held = true; return false })
	return held
}

func (ft *Tables) inMessage(d *object.Description) bool {
	return ft.passed[d.ID] == d || ft.passedEarlier[d.ID] == d
}

// NotePort follows a call that may have changed the port of the internet socket d, which is fd.
func (ft *Tables) NotePort(d *object.Description, fd int) {
	s := d.Socket
	s.Port = kernel.Local(fd, s.Family).Port()
	// A socket from outside is filed under port 0 until it has another, which it can get unseen.
	if s.Internet() && (s.Listens > 0 || s.Datagram() && (s.Port != 0 || s.Foreign)) {
		ft.enter(d, socketKey{port: s.Port, datagram: s.Datagram()})
	} else {
		ft.sockets.remove(d)
	}
}

// NoteName records the name that the Unix socket d has been bound to.
func (ft *Tables) NoteName(d *object.Description, name object.SocketName) {
	d.Socket.Name = name
	ft.enter(d, socketKey{name: name})
}

// Borrow returns a descriptor of the socket d for the event in hand, so that its
// address cannot pass to another, or -1 if no process has it.
func (ft *Tables) Borrow(d *object.Description) int {
	found := -1
	ft.world.HoldersOf(d, func(p *object.Process, fd int, _ *object.Entry) bool {
		var s unix.Stat_t
		if own, err := ft.tracer.Borrow(p.LiveTask(), fd); err == nil && unix.Fstat(own, &s) == nil && s.Dev == d.ID.Dev && s.Ino == d.ID.Ino {
			found = own
		}
		return found == -1
	})
	return found
}

// find adds to found the sockets under key, each with what Borrow gives.
func (ft *Tables) find(key socketKey, found map[*object.Description]int) {
	for _, d := range slices.Clone(ft.sockets.at[key]) {
		if ft.inTable(d) || ft.inMessage(d) {
			found[d] = ft.Borrow(d)
		} else {
			ft.sockets.remove(d)
		}
	}
}

// ServedAt finds the session's socket with a name, and borrows it.
func (ft *Tables) ServedAt(name object.SocketName, kind int) *object.Description {
	found := map[*object.Description]int{}
	ft.find(socketKey{name: name}, found)
	for d, fd := range found {
		if fd != -1 && (name.Abstract == "" || d.Socket.Kind == kind) {
			return d
		}
	}
	return nil
}

// AtPort returns the session's UDP sockets, or else its TCP listeners, that may have a port.
// Each is borrowed, but one that may be on its way in a message has -1.
func (ft *Tables) AtPort(port uint16, datagram bool) map[*object.Description]int {
	found := map[*object.Description]int{}
	ft.find(socketKey{port: port, datagram: datagram}, found)
	if datagram && port != 0 {
		ft.find(socketKey{datagram: true}, found)
	}
	return found
}
