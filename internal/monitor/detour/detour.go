// Package detour has all that the monitor knows of the broker: which places are reached
// through it, and how a connection is handed to it. It never sees a value or a request.
package detour

import (
	"encoding/json"
	"net/netip"
	"sync"
	"sync/atomic"

	"golang.org/x/sys/unix"

	"ixlab/internal/audit"
	"ixlab/internal/kernel"
	"ixlab/internal/monitor/route"
	"ixlab/internal/state"
	"ixlab/pkg/label"
)

// A Place is a host with a secret or a request rule, or the user's proxy.
type Place struct {
	Medium  state.Medium
	Name    string // what the broker calls it: a host's name, or a proxy's name and port
	Proxy   bool
	Ruled   bool // it has request rules, so nothing may reach it unjudged
	Proxied bool // the broker reaches it through a proxy, so its name need not resolve here
}

// Routes are the places of a broker that is running.
type Routes struct {
	Places []Place
	Socket int // takes tickets
}

// A Ticket goes with each connection. The broker reaches nothing for that connection but what its ticket names.
type Ticket struct {
	From, To netip.AddrPort // the session's socket, and the address that it asked for
	Proxy    string         // the proxy that To is, if any
	Hosts    []Host         // those at To or, for a proxy, all
	MayAsk   bool           // the resolver may be asked for a name that the connection carries

	// For audit records:
	Session, Program string
	PID              int
	UID              uint32
	Mask             audit.Mask
	Label            label.Label // the most that the connection can carry
}

// A Host is what a ticket says of one place.
type Host struct {
	Name   string
	Port   uint16 // 0 for every port
	Ruled  bool
	Barred bool         // labels or --network keep the caller from it
	Known  []netip.Addr // its addresses
	Open   []netip.Addr // those of Known that the broker may connect to, the best first
}

// A Notice is a line from the broker about a process of the session. It holds nothing above bottom.
type Notice struct {
	PID  int
	Text string
}

// A Table is shared between the monitor and the code that runs the broker.
type Table struct {
	routes    atomic.Pointer[Routes]
	listeners int

	mu      sync.Mutex
	notices []Notice
	wake    func()
}

// NewTable returns one without routes.
func NewTable() (*Table, error) {
	fd, err := unix.MemfdCreate("listeners", unix.MFD_CLOEXEC)
	return &Table{listeners: fd}, err
}

// Routes returns nil while the session has no broker. So does a nil table's.
func (t *Table) Routes() *Routes {
	if t == nil {
		return nil
	}
	return t.routes.Load()
}

// SetRoutes takes effect for the connections that are made afterwards.
func (t *Table) SetRoutes(r *Routes) { t.routes.Store(r) }

// Listeners returns a file that has a byte for each TCP port, for HasListened.
func (t *Table) Listeners() int { return t.listeners }

// NoteListener records that the session listens on a TCP port.
func (t *Table) NoteListener(port uint16) error {
	if t == nil || port == 0 {
		return nil
	}
	_, err := unix.Pwrite(t.listeners, []byte{1}, int64(port))
	return err
}

// HasListened reports whether the session has ever listened on a port. If so, what
// answers there may be one of its own processes, which must not be sent a value in clear.
func HasListened(listeners int, port uint16) bool {
	var mark [1]byte
	_, err := unix.Pread(listeners, mark[:], int64(port))
	return err != nil || mark[0] != 0
}

// OnNotice has wake called, from any goroutine, whenever there is a notice to take.
func (t *Table) OnNotice(wake func()) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.wake = wake
}

// Notify queues a notice.
func (t *Table) Notify(n Notice) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.notices = append(t.notices, n); t.wake != nil {
		t.wake()
	}
}

// TakeNotices empties the queue.
func (t *Table) TakeNotices() (notices []Notice) {
	t.mu.Lock()
	defer t.mu.Unlock()
	notices, t.notices = t.notices, nil
	return notices
}

// MadeUp returns the address that is given for the nth place if its name does not resolve. No network routes it.
func MadeUp(n int) netip.Addr { return netip.AddrFrom4([4]byte{240, 1, byte(n >> 7), byte(n&127 + 1)}) }

// IsMadeUp reports whether a is such an address.
func IsMadeUp(a netip.Addr) bool { return a.Is4() && [2]byte(a.AsSlice()) == [2]byte{240, 1} }

// Listen returns a socket on loopback, in the family of to, that is to take one connection.
// The broker has no port of its own, so there is none for a process outside to find.
func Listen(to netip.Addr) (fd int, at netip.AddrPort, err error) {
	family := unix.AF_INET6
	if to.Is4() {
		family = unix.AF_INET
	}
	if fd, err = unix.Socket(family, unix.SOCK_STREAM|unix.SOCK_CLOEXEC|unix.SOCK_NONBLOCK, 0); err != nil {
		return -1, at, err
	}
	if err = kernel.Bind(fd, kernel.InternetAddress(family, netip.AddrPortFrom(route.Loopback(to), 0))); err == nil {
		err = unix.Listen(fd, 8)
	}
	if err != nil {
		unix.Close(fd)
		return -1, at, err
	}
	return fd, kernel.Local(fd, family), nil
}

// Hand gives the broker a listener, from which it is to take the connection that comes from t.From.
func (r *Routes) Hand(listener int, t Ticket) error {
	text, err := json.Marshal(t)
	if err == nil {
		_, err = kernel.Send(r.Socket, nil, text, unix.UnixRights(listener), 0)
	}
	return err
}
