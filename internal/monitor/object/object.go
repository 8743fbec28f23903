package object

import (
	"time"

	"golang.org/x/sys/unix"

	"ixlab/internal/state"
	"ixlab/pkg/check"
	"ixlab/pkg/label"
)

// An Object is anything but a process that has a label.
type Object struct {
	check.File
	Changed  uint64 // the clock when its label last did
	Kind     Kind
	Name     string
	Serial   uint64 // names it in audit records, if it is not on disk
	Identity string // or this, for a copy of one that is
	Hushed   bool   // ps and its like try all such files, so refusals are audited but not announced
	Why      string // it has a label that refuses things
	Notice   string // what --withhold will say of a stream
	Remedy   Remedy
	Origin   string // the path of the file that its last rise goes back to, if any

	// At most one of these is set. With none, the label lives in this value.
	Disk *DiskFile
	Proc *ProcFile
	Exit *ExitPoint

	// Of a pipe or socket whose other end may be in another session:
	Inflow  *Inflow
	Outflow *Outflow

	// Shared marks one that is read without a trapped call, such as an epoll
	// set, so that whoever holds it rises with it.
	Shared     bool
	taken      Pointer             // of a stream
	Settings   *Object             // of a pty: its modes and size, so that isatty need not raise
	BeforeRise func() error        // of a System V segment: keeps others from it, with the lock held
	Watches    map[state.ID]string // of an inotify instance: the files, with the paths of directories
}

// A DiskFile keeps its label in the file system. Many objects can stand for
// one inode, each with a copy of the label that is good for a moment.
type DiskFile struct {
	state.File // FD is -1 between events, unless pinned
	ID         state.ID
	Remote     bool // its file system may keep the monitor waiting; see hold.Remote
	Info       state.Info
	Generation uint64        // of the state directory, when the label was read
	Expires    time.Duration // 0 if it must be read again
	Limit      *label.Label  // a ceiling of its own
	OnlyAppend bool          // the path rules allow no more
	Newborn    bool          // nobody else can have opened it yet
	Writable   bool          // the caller has it open for writing
	Pins       int           // mappings that keep FD open

	Holder *Thread // has it open,
	HeldAs int     // under this number
}

// An ExitPoint leads out of the session: it takes whatever its ceiling allows.
type ExitPoint struct {
	Echo *Object // what can be read back, if anything
}

// A Key is equal for objects that are the same thing.
type Key struct {
	ID     state.ID
	memory *Object
}

// Key returns o's.
func (o *Object) Key() Key {
	if o.Disk != nil {
		return Key{ID: o.Disk.ID}
	}
	return Key{memory: o}
}

// IsDirectory reports whether o is one on disk.
func (o *Object) IsDirectory() bool { return o.Disk != nil && o.Disk.Type() == unix.S_IFDIR }

// Rigid returns an object whose label is given from outside.
func Rigid(kind Kind, name string, l label.Label, why string) *Object {
	return &Object{Kind: kind, Name: name, Why: why, File: check.File{
		Full: label.Full{Label: l, Fix: label.Rigid}, Ceiling: label.Top, Stream: true,
	}}
}

// A ProcFile is a file under /proc/PID, and has the label of that process.
type ProcFile struct {
	TID     int
	Process *Process // nil for one outside the session
	Space   *Space   // mem, environ and maps stay with the memory they were opened on
	Paths   bool     // shows where mapped files now are
	FDInfo  bool     // shows seek pointers, locks and much else that any process may have set
}

// Thing returns an object that only names what a call is refused.
func Thing(name string) *Object { return &Object{Kind: KindSession, Name: name} }

// TheNetwork returns the public place that stands for no address in particular.
func TheNetwork() *Object { return Rigid(KindNetwork, "the network", label.Bottom, "") }

const EventfdName = "an eventfd"
