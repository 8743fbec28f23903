package object

import (
	"golang.org/x/sys/unix"

	"ixlab/pkg/label"
	"ixlab/pkg/state"
)

// A Socket is what the monitor knows of one beyond where it reads and writes.
type Socket struct {
	Family, Kind int
	Options      *Object // the label of its options and its own name

	Bound     bool
	Connected bool   // now or earlier; or it has sent to a Unix socket
	Path      string // that it is bound to
	Name      SocketName
	Astray    bool        // what it sends may go elsewhere than to the address that is checked
	Foreign   bool        // it was not made in the session, so others may hold it
	Met       label.Label // of every peer that it has had: its queues may hold what passed between them
	Taken     Pointer

	// Of a Unix socket in the session:
	Peer    *Socket
	Owner   int            // the process that SO_PEERCRED is to name
	Pending []*Description // connections made to a listener, in order

	PassesCredentials bool // its reader is told who sent each message
}

// A SocketName is an abstract name, or the inode of a socket file.
type SocketName struct {
	Abstract string
	File     state.ID
}

// Internet reports whether s is of IPv4 or IPv6.
func (s *Socket) Internet() bool { return s.Family == unix.AF_INET || s.Family == unix.AF_INET6 }

// Datagram reports whether each message can have an address of its own.
func (s *Socket) Datagram() bool { return s.Kind == unix.SOCK_DGRAM || s.Kind == unix.SOCK_RAW }

// Limit returns what a write to the medium o may carry.
func (s *Socket) Limit(o *Object) *Object {
	if !s.Astray || !s.Internet() || !o.Label.IsLattice() {
		return o
	}
	return Rigid(o.Kind, o.Name, label.Bottom, "")
}
