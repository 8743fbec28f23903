package socket

import (
	"ixlab/internal/kernel"
	"ixlab/internal/monitor/explain"
	"ixlab/internal/monitor/fdtable"
	"ixlab/internal/monitor/flow"
	"ixlab/internal/monitor/hold"
	"ixlab/internal/monitor/network"
	"ixlab/internal/monitor/object"
	"ixlab/internal/monitor/resolve"
	"ixlab/internal/monitor/route"
	"ixlab/internal/monitor/tracee"
	"ixlab/internal/state"
)

// A Tracer lends the monitor a thread's descriptors and rights, as a tracee.Tracer does.
type Tracer interface {
	Borrow(t *tracee.Task, fd int) (int, error)
	As(creds *kernel.Credentials, f func() error) error
	Own() *kernel.Credentials
}

// An Owner has what the sockets of one session share.
type Owner struct {
	dir      *state.Dir
	hold     *hold.Event
	tracer   Tracer
	world    *object.World
	reporter *explain.Reporter
	labels   flow.Keeper
	fds      *fdtable.Tables

	first    *state.Network // the flags that the session began with, and has been granted
	hadRaw   bool           // a raw socket has been labelled by those
	names    *network.Names
	routes   kernel.Routes
	traffic  route.Traffic
	index    index
	arrivals map[connection]arrival
	detours  detours

	reserved map[uint16]uint64 // by TCP port that the kernel chose in a bind, the serial number of the process that asked
}

// New returns the session's. From now on it describes the sockets that fds comes upon.
func New(dir *state.Dir, h *hold.Event, tr Tracer, wo *object.World, rep *explain.Reporter, labels flow.Keeper, fds *fdtable.Tables) *Owner {
	ow := &Owner{
		dir: dir, hold: h, tracer: tr, world: wo, reporter: rep, labels: labels, fds: fds,
		index: index{at: map[indexKey][]*base{}, keys: map[*base]indexKey{}}, arrivals: map[connection]arrival{},
	}
	fds.AdoptSocketsBy(ow.adopt)
	return ow
}

// Begin precedes the first call. It takes the session's flags, and a way to have the monitor's thread run a function.
func (ow *Owner) Begin(first state.Network, post func(func())) {
	ow.first = &first
	ow.names = network.New(ow.dir, ow.first, post)
}

// A Caller is what a Call needs of the trapped system call that it serves.
type Caller interface {
	// Resumed reports whether an earlier attempt has sent a part of the data.
	Resumed() bool
	// Find follows a path to an existing file.
	Find(path string) (*state.File, error)
	// NewName checks making a socket file at path, and says where that would be.
	NewName(path string) (resolve.Place, error)
	// WorkingDirectory returns a descriptor of the caller's.
	WorkingDirectory() (int, error)
	// Creating runs f with the caller's rights and umask.
	Creating(f func() error) error
}

// A Call is one system call on a socket. It is passed by value, so that it costs no allocation.
type Call struct {
	*Owner
	*flow.Act
	caller Caller
	socket socket
	entry  *object.Entry
	number int // of the caller's descriptor
	fd     int // the monitor's copy of that, or -1 before Borrow
}

// On begins a call on the socket e, which the caller has under that number.
func (ow *Owner) On(a *flow.Act, caller Caller, e *object.Entry, number int) Call {
	return Call{Owner: ow, Act: a, caller: caller, socket: of(e.Socket), entry: e, number: number, fd: -1}
}

// Borrow returns c with a copy of the caller's descriptor. Connect, Bind, Accept, Send and Attend need that.
func (c Call) Borrow() (_ Call, err error) {
	c.fd, err = c.tracer.Borrow(c.T.Task, c.number)
	return c, err
}

// Entry returns the caller's descriptor.
func (c Call) Entry() *object.Entry { return c.entry }

// FD returns the copy that Borrow took.
func (c Call) FD() int { return c.fd }

// Blocked is the error of a call that cannot finish yet.
type Blocked struct {
	Events int16 // to poll the socket for; with none, the call is tried again after a while
	Errno  error // for a caller that does not wait
}

func (b Blocked) Error() string { return b.Errno.Error() }

// network returns the flags that the caller is under.
func (c Call) network() *state.Network { return &c.P.Network }

// asCaller runs f with the caller's rights, and none of the monitor's.
func (c Call) asCaller(f func() error) error { return c.tracer.As(c.T.Creds, f) }

// recallUsers recalls the calls that were approved on a socket as it was.
func (c Call) recallUsers(d *object.Description) { c.world.RecallUsers(c.T, d) }
