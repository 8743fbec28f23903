// Package state keeps labels on disk, and owns the state directory: its tables and the
// lock that guards label changes. ixlab-state(5) describes the formats.
//
// Every method of Dir but Close is safe for concurrent use, and none depends
// on the working directory.
package state

import (
	"golang.org/x/sys/unix"

	"ixlab/internal/state"
	"ixlab/pkg/check"
	"ixlab/pkg/label"
)

// Dir is an open state directory.
type Dir struct{ dir *state.Dir }

// Open opens the state directory that Locate names.
func Open() (*Dir, error) { return wrap(state.Open()) }

// OpenAt opens a state directory, making it on first use, and reads its
// tables. A fault in a table is reported as "path:line: cause".
func OpenAt(path string) (*Dir, error) { return wrap(state.OpenAt(path)) }

// OpenToRead is Open for a tool that may only want to read labels. It also
// takes a directory that the caller cannot write, and one that is missing and
// cannot be made, which has no tables. Then Writable says what is wrong.
func OpenToRead() (*Dir, error) { return wrap(state.OpenToRead()) }

func wrap(dir *state.Dir, err error) (*Dir, error) {
	if err != nil {
		return nil, err
	}
	return &Dir{dir}, nil
}

// Clearance returns what a user is cleared for. Without an entry the
// directory's owner has everything and anyone else nothing. It fails if the
// table names an unknown user, since that entry may have been meant for uid.
func (d *Dir) Clearance(uid uint32) (check.Clearance, error) { return d.dir.Clearance(uid) }

// Close releases the directory. Close its Session first.
func (d *Dir) Close() (err error) { return d.dir.Close() }

// Config returns the settings, with defaults for those not given.
func (d *Dir) Config() Config { return Config(d.dir.Config()) }

// CreateTable writes a table whole or not at all, for those who open the
// directory later. If there is one, the error matches fs.ErrExist.
func (d *Dir) CreateTable(name, text string) error { return d.dir.CreateTable(name, text) }

// Decode reads what Encode wrote, and nothing else: v10 text is forgiving, so
// a damaged value could otherwise pass for a lower label.
func Decode(b []byte) (Entry, error) {
	e, err := state.Decode(b)
	return entryOf(e), err
}

// Describe finds the label of f. It cannot fail: a label that cannot be read
// is NO, with a Problem. It never waits for the label lock.
func (d *Dir) Describe(f *File) Info { return infoOf(d.dir.Describe(f.inner())) }

// Locate returns the absolute path of the caller's state directory:
// $IXLAB_STATE, else /var/lib/ixlab for root, else $XDG_STATE_HOME/ixlab.
func Locate() (string, error) { return state.Locate() }

// Lock takes the lock that guards all label changes, against other goroutines
// as well as other processes. It is not reentrant.
func (d *Dir) Lock() error { return d.dir.Lock() }

// Names returns the built-in names and those of the names table.
func (d *Dir) Names() *label.Names { return d.dir.Names() }

// NewFile describes fd with one statx. The caller still owns fd.
func NewFile(fd int, path string) (*File, error) {
	f, err := state.NewFile(fd, path)
	return (*File)(f), err
}

// Path returns the directory's canonical path.
func (d *Dir) Path() string { return d.dir.Path() }

// Raise joins l with f's label, as a write at label l would, and returns what
// f then has. Live sessions hear of it first and may object. A file that cannot
// float gives a *check.Refusal. The caller must not hold the lock.
func (d *Dir) Raise(f *File, l label.Label) (Entry, error) {
	e, err := d.dir.Raise(f.inner(), l)
	return entryOf(e), err
}

// Reconsider is Remember for a path that is remembered already.
func (d *Dir) Reconsider(path string, l label.Label) error { return d.dir.Reconsider(path, l) }

// Relabel runs fn under the lock, for a tool outside a session. It then has
// live sessions check their open files again, even if fn failed half way.
func (d *Dir) Relabel(fn func() error) error { return d.dir.Relabel(fn) }

// RelabelFiles is Relabel for an fn that changes the labels of those files
// only. It need not wait for a stopped session that has never met them.
// If one that has met them stays stopped, fn is not run.
func (d *Dir) RelabelFiles(files []ID, fn func() error) error {
	return d.dir.RelabelFiles(each(files, func(id ID) state.ID { return state.ID(id) }), fn)
}

// Remember makes l the label of any unlabelled file that is found at a
// canonical path. Bottom forgets the path. The process must hold the lock.
func (d *Dir) Remember(path string, l label.Label) error { return d.dir.Remember(path, l) }

// Remembered returns the label that an unlabelled file at a canonical path
// has from Remember: bottom if there is none, and NO with an error.
func (d *Dir) Remembered(path string) (label.Label, error) { return d.dir.Remembered(path) }

// Storable returns the error that Store would give for f, as far as that can
// be told without writing. Dry runs use it.
func (d *Dir) Storable(f *File) error { return d.dir.Storable(f.inner()) }

// Store gives f the entry e, in its attribute or else in the persistent table.
// It decides nothing. The process must hold the lock, and may then call Store
// from several goroutines.
//
// The zero Entry removes what is stored, unless f would then default to
// something else. A directory that transmutes goes on doing so.
func (d *Dir) Store(f *File, e Entry) error {
	next := e.inner()
	next.Transmute = f.Type() == unix.S_IFDIR && d.dir.Describe(f.inner()).Transmute
	return d.dir.Store(f.inner(), next)
}

// Unlock releases the lock. Any goroutine may call it.
func (d *Dir) Unlock() { d.dir.Unlock() }

// Warnings returns the lines of the tables that are well formed but have no
// effect, each as "path:line: cause".
func (d *Dir) Warnings() []error { return d.dir.Warnings() }

// WhyAt says, as a clause, how f's path accounts for all of l, or returns "".
func (d *Dir) WhyAt(f *File, l label.Label) string { return d.dir.WhyAt(f.inner(), l) }

// Writable returns why labels cannot be changed through d, or nil.
func (d *Dir) Writable() error { return d.dir.Writable() }

// ZoneAt returns the zone that holds a canonical path.
func (d *Dir) ZoneAt(path string) (Zone, bool) {
	z, ok := d.dir.ZoneAt(path)
	return Zone(z), ok
}

// ZoneOf returns the zone of a label. It has at most one.
func (d *Dir) ZoneOf(l label.Label) (Zone, bool) {
	z, ok := d.dir.ZoneOf(l)
	return Zone(z), ok
}
