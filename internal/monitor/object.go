package monitor

import (
	"strconv"
	"time"

	"golang.org/x/sys/unix"

	"ixlab/internal/audit"
	"ixlab/pkg/check"
	"ixlab/pkg/label"
	"ixlab/pkg/state"
)

// An object is anything but a process that has a label.
type object struct {
	check.File
	changed  uint64 // the clock when its label last did
	kind     string // in audit records
	name     string
	serial   uint64 // names it in audit records, if it is not on disk
	identity string // or this, for a copy of one that is
	hushed   bool   // ps and its like try all such files, so refusals are audited but not announced
	why      string // it has a label that refuses things

	// At most one of these is set. With none, the label lives in this value.
	disk *diskFile
	proc *procFile
	exit *exitPoint

	// shared marks one that is read without a trapped call, such as an epoll
	// set, so that whoever holds it rises with it.
	shared   bool
	taken    pointer             // of a stream
	settings *object             // of a pty: its modes and size, so that isatty need not raise
	watches  map[state.ID]string // of an inotify instance: the files, with the paths of directories
}

// A diskFile keeps its label in the file system. Many objects can stand for
// one inode, each with a copy of the label that is good for a moment.
type diskFile struct {
	state.File // FD is -1 between events, unless pinned
	id         state.ID
	info       state.Info
	generation uint64        // of the state directory, when the label was read
	expires    time.Duration // 0 if it must be read again
	limit      *label.Label  // a ceiling of its own
	newborn    bool          // nobody else can have opened it yet
	writable   bool          // the caller has it open for writing
	pins       int           // mappings that keep FD open

	holder *thread // has it open,
	heldAs int     // under this number
}

// An exitPoint leads out of the session: it takes whatever its ceiling allows.
type exitPoint struct {
	echo *object // what can be read back, if anything
}

// labelLife bounds how long a label changed by other means than ixlab's, such
// as setfattr, goes unnoticed on a file that is already open.
const labelLife = 5 * time.Millisecond

// An objectKey is equal for objects that are the same thing.
type objectKey struct {
	id     state.ID
	memory *object
}

func (o *object) key() objectKey {
	if o.disk != nil {
		return objectKey{id: o.disk.id}
	}
	return objectKey{memory: o}
}

func (o *object) isDirectory() bool { return o.disk != nil && o.disk.Type() == unix.S_IFDIR }

// loose returns a new object that starts at bottom and floats.
func (m *monitor) loose(kind, name string) *object {
	m.serial++
	return &object{kind: kind, name: name, serial: m.serial, File: check.File{Ceiling: label.Top, Stream: true, Owner: m.owner()}}
}

// rigid returns an object whose label is given from outside.
func rigid(kind, name string, l label.Label, why string) *object {
	return &object{kind: kind, name: name, why: why, File: check.File{
		Full: label.Full{Label: l, Fix: label.Rigid}, Ceiling: label.Top, Stream: true,
	}}
}

// owner is the user that the session's pipes and sockets belong to.
func (m *monitor) owner() uint32 {
	if m.User != nil {
		return m.User.Uid
	}
	return m.self.User.FS
}

// onDisk returns an object for f, whose descriptor lasts for the event in hand.
func (m *monitor) onDisk(f *state.File) *object {
	both := &struct {
		object
		diskFile
	}{diskFile: diskFile{File: *f, id: f.ID()}}
	o := &both.object
	o.disk, o.name, o.kind = &both.diskFile, f.Path, "file"
	switch f.Type() {
	case unix.S_IFDIR:
		o.kind = "directory"
	case unix.S_IFIFO:
		o.kind = "pipe"
	}
	m.lent = append(m.lent, o)
	return o
}

// handle returns a descriptor for an object on disk.
func (m *monitor) handle(o *object) (int, error) {
	d := o.disk
	if d.FD == -1 {
		if d.holder == nil {
			return -1, unix.EBADF
		}
		fd, err := m.borrow(d.holder, d.heldAs)
		if err != nil {
			return -1, err
		}
		d.FD = fd
		m.lent = append(m.lent, o)
	}
	return d.FD, nil
}

// refresh makes o's label current.
func (m *monitor) refresh(o *object) error {
	if o.proc != nil {
		return m.refreshProc(o)
	}
	if d := o.disk; d != nil && (m.now >= d.expires || d.generation != m.dir.Generation()) {
		return m.reread(o)
	}
	return nil
}

// reread reads o's label while nobody else is changing labels. A session that
// raises the file afterwards has to tell this one first.
func (m *monitor) reread(o *object) error {
	d := o.disk
	if _, err := m.handle(o); err != nil {
		return err
	}
	for {
		if d.generation = m.dir.Generation(); d.generation%2 == 0 || m.locked {
			d.info = m.dir.Describe(&d.File)
			if d.generation == m.dir.Generation() {
				break
			}
		}
		if err := m.lock(); err != nil {
			d.expires = 0
			return err
		}
	}
	d.expires = m.now + labelLife
	now := d.info.Checked(&d.File)
	if d.limit != nil {
		now.Ceiling = now.Ceiling.Meet(*d.limit)
	}
	m.applyGuards(d.id, &now)
	if o.why = d.info.Reason; d.info.Problem != nil {
		o.why = d.info.Problem.Error()
	}
	if now != o.File {
		o.File, o.changed = now, m.tick()
	}
	return nil
}

func (m *monitor) node(o *object) audit.Node {
	n := audit.Node{Kind: o.kind, Name: o.name}
	switch {
	case o.proc != nil && o.proc.process != nil:
		return m.processNode(o.proc.process)
	case o.identity != "":
		n.ID = o.identity
	case o.disk != nil:
		n.ID = m.identity(o)
	case o.serial != 0:
		n.ID = m.session.ID() + "/" + strconv.FormatUint(o.serial, 10)
	default:
		n.ID = o.kind + ":" + o.name
	}
	return n
}

// identity names a file in audit records. A directory that was only passed
// through has no descriptor, and is opened again.
func (m *monitor) identity(o *object) string {
	f := o.disk.File
	var err error
	if f.FD, err = m.handle(o); err != nil {
		if again, err := m.reopen(o.name, o.disk.id); err == nil {
			f.FD = again.FD
		}
	}
	return f.Identity()
}

// reopen finds a file by a path that it had.
func (m *monitor) reopen(path string, id state.ID) (*state.File, error) {
	f, err := m.openPath(path)
	if err == nil && f.ID() != id {
		return nil, unix.ESTALE
	}
	return f, err
}

// openPath opens a path that the kernel has given, and so holds no link.
func (m *monitor) openPath(path string) (*state.File, error) {
	how := unix.OpenHow{Flags: unix.O_PATH | unix.O_NOFOLLOW | unix.O_CLOEXEC, Resolve: unix.RESOLVE_NO_SYMLINKS}
	fd, err := m.keep(unix.Openat2(unix.AT_FDCWD, path, &how))
	if err != nil {
		return nil, err
	}
	return state.NewFile(fd, path)
}

func (m *monitor) processNode(p *process) audit.Node {
	return audit.Node{Kind: "process", ID: m.session.ID() + "/" + strconv.FormatUint(p.serial, 10), Name: p.program}
}
