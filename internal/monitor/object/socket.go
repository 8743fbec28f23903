package object

import (
	"golang.org/x/sys/unix"

	"ixlab/pkg/label"
)

// A Socket is what every room may know of one, beyond where it reads and writes.
type Socket struct {
	Family, Kind int
	Taken        Pointer // the label of how much has been read from it
	Peer         *Socket // the other end, if that is in the session
	SocketState
}

// SocketState is the rest of a socket, which belongs to package socket.
type SocketState interface {
	// Attended reports whether the monitor must see who sent a datagram before it is read.
	Attended() bool
	// AttendsWrites reports whether the monitor has more to do in a write than to check labels.
	AttendsWrites() bool
	// HasListened reports whether it is a TCP socket that the session has told to listen.
	HasListened() bool
	// HasConnected reports whether it is connected, or once was.
	HasConnected() bool
	// HasUnixName reports whether the session has bound it to a path or an abstract name.
	HasUnixName() bool
}

// Internet reports whether s is of IPv4 or IPv6.
func (s *Socket) Internet() bool { return s.Family == unix.AF_INET || s.Family == unix.AF_INET6 }

// Datagram reports whether each message can have an address of its own.
func (s *Socket) Datagram() bool { return s.Kind == unix.SOCK_DGRAM || s.Kind == unix.SOCK_RAW }

// HearsOutside reports whether a read of d could bring data from the network beyond the session.
// What d reads may float all the same, since it shows what the session has sent.
func (d *Description) HearsOutside() bool {
	s := d.Socket
	return s != nil && s.Internet() && (s.Datagram() || s.HasConnected()) && (d.In.Serial == 0 || d.Out.Serial == 0)
}

// CopyAt returns a new object that is like o, but has the label l.
func (o *Object) CopyAt(l label.Label) *Object {
	other := *o
	other.Label = l
	return &other
}

// Accepting returns a place outside the session that has the label l, takes data up to ceiling, and does not rise.
func Accepting(kind Kind, name string, l, ceiling label.Label, why string) *Object {
	o := Rigid(kind, name, l, why)
	o.Fix, o.Ceiling, o.Exit = label.Loose, ceiling, new(ExitPoint)
	return o
}
