package state

import (
	"errors"
	"fmt"

	"golang.org/x/sys/unix"

	"ixlab/pkg/check"
	"ixlab/pkg/label"
)

// Info is a file's label and what its place adds to that.
type Info struct {
	Entry               // as stored, or the default if nothing is
	Ceiling label.Label // C(f)
	Mask    label.Priv  // the privileges that count here
	Stored  bool        // there is an attribute or a record, even a damaged one
	Problem error       // why the label is NO: damaged, unreadable or of a later version
	// Reason says why a file with nothing stored is not loose, as a clause:
	// "it is on a read-only file system".
	Reason string
	// Internal marks the state directory and what is in it.
	Internal bool

	// Floor is the least label that the paths table allows here.
	Floor label.Label
	// Borrowed marks a label that the file has from its path and does not hold,
	// and so would lose with that path. Storing Entry makes it the file's own.
	Borrowed bool
	// FloorFrom and CeilingFrom name the lines of the paths table that gave those, if any.
	FloorFrom, CeilingFrom string
	// Remembered marks a label that was given to an earlier file at this path.
	Remembered bool

	proc bool
}

// Describe finds the label of f. It cannot fail: a label that cannot be read
// is NO, with a Problem. It never waits for the label lock.
func (d *Dir) Describe(f *File) Info {
	d.see(f)
	fs, err := d.filesystems.of(f)
	if err != nil {
		return Info{Entry: fixed(label.No, label.Loose), Problem: err}
	}
	at := d.PlaceOf(f.Path, f.Type() == unix.S_IFDIR)
	m := at.Mount
	info := Info{Ceiling: ceiling(f, fs, m), proc: fs.magic == unix.PROC_SUPER_MAGIC}
	if m != nil {
		info.Mask = m.Privileges
	}
	switch t := f.Type(); {
	case d.leadsHome(f):
		info.Fix, info.Reason = label.Frozen, "it belongs to the state directory"
	case d.holds(f):
		info.Entry, info.Internal, info.Reason = fixed(label.No, label.Frozen), true, "it belongs to the state directory"
	case t == unix.S_IFCHR || t == unix.S_IFBLK:
		info.Ceiling = label.Top
		info.Entry, info.Reason = d.device(f)
	case t == unix.S_IFLNK:
		info.Fix, info.Reason = label.Frozen, "it is a symbolic link"
	case fs.is(kernel):
		info.Fix, info.Reason = label.Frozen, "it belongs to the kernel"
	case fs.is(anonymous):
	default:
		e, where, err := d.load(f, fs)
		switch {
		case err == nil:
			info.Entry, info.Stored = e, true
		case errors.Is(err, unix.ENODATA):
			info.Entry, info.Reason = d.unlabelled(f, m)
			if reason := d.unlabellable(f, fs, where); reason != "" {
				info.Fix, info.Reason = label.Frozen, reason
			}
			var l label.Label
			l, info.Problem = d.Remembered(f.Path)
			info.Remembered = info.borrow(l)
		default:
			info.Label, info.Stored, info.Problem = label.No, true, err
		}
		d.placeStandIn(&info, f, at)
		info.borrow(d.OriginalLabel(f.Path))
	}
	return info
}

// borrow joins l with the label, and reports whether that changed it.
func (i *Info) borrow(l label.Label) bool {
	if l == label.Bottom || i.Label == label.No || l.Leq(i.Label) {
		return false
	}
	i.Label, i.Borrowed = i.Label.Join(l), true
	return true
}

func (i *Info) placeAt(at Place) {
	if at.floorFrom != nil {
		i.Floor, i.FloorFrom = at.Floor, at.floorFrom.name()
		i.borrow(at.Floor)
	}
	if at.ceilingFrom != nil && !i.Ceiling.Leq(at.Ceiling) {
		i.Ceiling, i.CeilingFrom = i.Ceiling.Meet(at.Ceiling), at.ceilingFrom.name()
	}
}

// Checked returns f as pkg/check sees it. Privileges that Mask keeps from
// counting still protect the file, or it could be changed before they do count.
func (i Info) Checked(f *File) check.File {
	t := f.Type()
	return check.File{
		Full: i.Full, Ceiling: i.Ceiling, Owner: f.Stat.Uid,
		Stream:   t == unix.S_IFIFO || t == unix.S_IFSOCK || t == unix.S_IFCHR,
		ProcFile: i.proc, Blind: i.Blind, Append: i.Append,
		Sealed: i.Internal || i.Repository,
	}
}

func fixed(l label.Label, fix label.Fixity) Entry { return Entry{Full: label.Full{Label: l, Fix: fix}} }

func (d *Dir) holds(f *File) bool {
	if level, _ := d.LevelAt(f.Path); level != "" || !within(f.Path, d.path) {
		return inodeOf(&f.Stat) == d.self
	}
	if d.view == nil {
		return true
	}
	inside, _ := d.view.Opens(f.Path)
	return !inside
}

// leadsHome reports whether f is a directory of the state directory that a session passes
// on the way to its relocated home. Its path rules keep it from listing or changing one.
func (d *Dir) leadsHome(f *File) bool {
	if d.view == nil || !within(f.Path, d.path) {
		return false
	}
	_, onTheWay := d.view.Opens(f.Path)
	return onTheWay
}

// keeping is where a file's label is kept.
type keeping uint8

const (
	inAttribute keeping = iota
	inTable
)

// load returns what is stored for f, or ENODATA.
func (d *Dir) load(f *File, fs *filesystem) (Entry, keeping, error) {
	if t := f.Type(); t != unix.S_IFREG && t != unix.S_IFDIR {
		e, err := d.lookup(f, fs)
		return e, inTable, err
	}
	e, err := d.attributes.get(f)
	code, _ := err.(unix.Errno) //nolint:errorlint // get returns it bare, and this is the hot path
	switch code {
	case 0, unix.ENODATA:
		return e, inAttribute, err
	case unix.EOPNOTSUPP:
		e, err = d.lookup(f, fs)
		return e, inTable, err
	case unix.EACCES:
		e, err = d.loadUnreadable(f, fs)
		return e, inAttribute, err
	}
	return e, inAttribute, unreadable(err)
}

// loadUnreadable is load for a file whose mode keeps the caller from reading it.
func (d *Dir) loadUnreadable(f *File, fs *filesystem) (Entry, error) {
	has, err := hasAttribute(f)
	if err != nil {
		return Entry{}, unreadable(err)
	}
	if !has {
		// The kernel tests permission first, so the file system may have no attributes.
		return d.lookup(f, fs)
	}
	if f.Stat.Uid != d.euid {
		return Entry{}, unreadable(unix.EACCES)
	}
	var e Entry
	err = d.widened(f, func() (err error) {
		e, err = d.attributes.get(f)
		return err
	})
	if errors.Is(err, unix.EACCES) {
		err = unreadable(err)
	}
	return e, err
}

func unreadable(err error) error { return fmt.Errorf("the stored label is unreadable: %w", err) }

// unlabelled returns the default for f, whoever is asking.
func (d *Dir) unlabelled(f *File, m *Mount) (e Entry, reason string) {
	if m != nil {
		if e.Full = m.Default; e.Full != (label.Full{}) {
			reason = "that is the default in the mounts table"
		}
	}
	switch d.landmarks.find(f) {
	case shared:
		e.Fix, reason = label.Frozen, "it is the root or home directory"
	case blind:
		e.Fix, e.Blind, reason = label.Frozen, true, "it is a shared temporary directory"
	case ordinary:
	}
	return e, reason
}

// unlabellable says why no label could be stored for f, or returns "".
func (d *Dir) unlabellable(f *File, fs *filesystem, where keeping) string {
	t := f.Type()
	switch {
	case where == inTable && !identifiable(f, fs):
		return noIdentity(f, fs)
	case t != unix.S_IFREG && t != unix.S_IFDIR:
		return ""
	case fs.readOnly:
		return "it is on a read-only file system"
	case !d.mayLabel(f):
		return "this user cannot label it"
	}
	return ""
}

func (d *Dir) device(f *File) (Entry, string) {
	const memory, null, zero, full, random, urandom = 1, 3, 5, 7, 8, 9
	if f.Type() == unix.S_IFCHR && f.Stat.Rdev_major == memory {
		switch f.Stat.Rdev_minor {
		case null, zero, full, random, urandom:
			return fixed(label.Yes, label.Const), "it is a device that remembers nothing"
		}
	}
	if l, listed := d.MediumLabel(f.Path); listed {
		return fixed(l, label.Rigid), "it is a device that the media table labels"
	}
	return fixed(label.No, label.Rigid), "it is a device that the media table does not list"
}

// ceiling returns C(f). Only an entry for a path on the mount itself lifts a
// network mount's, or `/home ceiling=secret` would open every one below /home.
func ceiling(f *File, fs *filesystem, m *Mount) label.Label {
	given := m != nil && m.ceilingFrom != ""
	if fs.is(remote) {
		var s unix.Statx_t
		if !given || unix.Statx(unix.AT_FDCWD, m.ceilingFrom, unix.AT_STATX_DONT_SYNC, 0, &s) != nil ||
			inodeOf(&s).Dev != f.ID().Dev {
			return label.Bottom
		}
	}
	if given {
		return m.Ceiling
	}
	return label.Top
}

// WhyAt says, as a clause, how f's path accounts for all of l, or returns "".
func (d *Dir) WhyAt(f *File, l label.Label) string {
	at := d.PlaceOf(f.Path, f.Type() == unix.S_IFDIR)
	remembered, err := d.Remembered(f.Path)
	switch {
	case l == label.Bottom || err != nil:
	case l.Leq(at.Floor):
		return "which is at least " + d.names.Format(at.Floor) + " by " + at.floorFrom.name()
	case d.Describe(f).Remembered:
		return "whose path is remembered: setlab gave " + d.names.Format(remembered) + " to an earlier file there"
	}
	return ""
}
