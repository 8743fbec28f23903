package object

import (
	"cmp"
	"net/netip"

	"golang.org/x/sys/unix"

	"ixlab/internal/monitor/socket"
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

	Peer *Socket // the other end, if that is in the session

	// Of an internet socket:
	Port      uint16          // its own, if that is known
	Listens   int             // how often it has been told to
	Contested bool            // a socket outside may have the same address
	AnyPort   bool            // it was bound to no address or port in particular
	Confined  bool            // the monitor has bound it to the device lo
	Tuning    bool            // a setsockopt may be in flight
	Callers   *socket.Callers // of a UDP server that may answer them
	Link

	// Of a Unix socket in the session:
	Owner   int            // the process that SO_PEERCRED is to name
	Pending []*Description // connections made to a listener, in order

	PassesCredentials bool // its reader is told who sent each message
}

// A Link is what the monitor must see to on an internet socket as it is now connected.
type Link struct {
	Vetted   bool // the monitor makes every send itself
	Awaits   *Awaited
	Greeting *Greeting
	Asking   *Asking
	// Addresses is the label of both addresses of an accepted connection whose client chose neither.
	// If it is nil, the label of the socket's options covers them.
	Addresses *Object
}

// Awaited is the session's listener that a connection is meant for, and is not yet known to have reached.
type Awaited struct {
	Listener *Description
	Listens  int
}

// A Greeting is the start of a connection to a host that is known by name.
type Greeting struct {
	Peer    netip.AddrPort
	Local   bool   // Peer is on this machine
	Written []byte // by the program,
	Sent    int    // of which the rest is held back
}

// Asking is the state of a socket whose queries the monitor answers.
type Asking struct {
	Resolver netip.AddrPort // that it was to be connected to, if any; it is connected to itself instead
	Partial  []byte         // of a query over TCP
	Answers  []Answer       // to queries over UDP; a datagram from the socket itself stands for each
}

// An Answer is a reply, and the address that it is to seem to come from.
type Answer struct{ From, Data []byte }

// A SocketName is an abstract name, or the inode of a socket file.
type SocketName struct {
	Abstract string
	File     state.ID
}

// Internet reports whether s is of IPv4 or IPv6.
func (s *Socket) Internet() bool { return s.Family == unix.AF_INET || s.Family == unix.AF_INET6 }

// Datagram reports whether each message can have an address of its own.
func (s *Socket) Datagram() bool { return s.Kind == unix.SOCK_DGRAM || s.Kind == unix.SOCK_RAW }

// Names returns what has the label of the addresses that getsockname and getpeername give.
func (s *Socket) Names() *Object { return cmp.Or(s.Addresses, s.Options) }

// Portless reports whether s is an internet socket that the kernel would give a port at its first send.
func (s *Socket) Portless() bool { return s.Internet() && s.Datagram() && s.Port == 0 }

// Limit returns what a write to the medium o may carry.
func (s *Socket) Limit(o *Object) *Object {
	if !s.Astray || !s.Internet() || !o.Label.IsLattice() {
		return o
	}
	return Rigid(o.Kind, o.Name, label.Bottom, "")
}

// HearsOutside reports whether a read of d could bring data from the network beyond the session.
// What d reads may float all the same, since it shows what the session has sent.
func (d *Description) HearsOutside() bool {
	s := d.Socket
	return s != nil && s.Internet() && (s.Connected || s.Datagram()) && (d.In.Serial == 0 || d.Out.Serial == 0)
}
