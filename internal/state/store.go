package state

import (
	"errors"
	"fmt"

	"golang.org/x/sys/unix"

	"ixlab/pkg/check"
	"ixlab/pkg/label"
)

// Store gives f the entry e, in its attribute or else in the persistent table.
// It decides nothing. The process must hold the lock, and may then call Store
// from several goroutines.
//
// The zero Entry removes what is stored, unless f would then default to
// something else.
func (d *Dir) Store(f *File, e Entry) error {
	d.see(f)
	e.Full = e.fields()
	if err := d.store(f, e); err != nil {
		return fmt.Errorf("cannot store the label: %w", err)
	}
	return nil
}

// Storable returns the error that Store would give for f, as far as that can
// be told without writing. Dry runs use it.
func (d *Dir) Storable(f *File) error {
	fs, err := d.filesystems.of(f)
	if err == nil {
		err = d.labelless(f, fs)
	}
	if err == nil {
		_, where, _ := d.load(f, fs)
		if reason := d.unlabellable(f, fs, where); reason != "" {
			err = errors.New(reason)
		}
	}
	if err != nil {
		return fmt.Errorf("cannot store the label: %w", err)
	}
	return nil
}

// labelless returns an error for the kinds of file that never hold a label.
func (d *Dir) labelless(f *File, fs *filesystem) error {
	switch t := f.Type(); {
	case d.holds(f):
		return errors.New("it belongs to the state directory, which is always NO")
	case t == unix.S_IFLNK:
		return errors.New("a symbolic link holds none")
	case t == unix.S_IFCHR || t == unix.S_IFBLK:
		return errors.New("a device holds none; list it in the media table")
	case fs.is(kernel):
		return errors.New("the kernel's own file systems have no user attributes")
	case fs.is(anonymous):
		return errors.New("a pipe or socket has one only inside a session")
	}
	return nil
}

func (d *Dir) store(f *File, e Entry) error {
	if err := e.storable(); err != nil {
		return err
	}
	fs, err := d.filesystems.of(f)
	if err != nil {
		return err
	}
	if err := d.labelless(f, fs); err != nil {
		return err
	}
	remove := e == Entry{} && d.defaultsToZero(f)
	if t := f.Type(); t == unix.S_IFREG || t == unix.S_IFDIR {
		change := func() error {
			if remove {
				return removeAttribute(f)
			}
			return setAttribute(f, e)
		}
		if err = change(); errors.Is(err, unix.EACCES) {
			err = d.widened(f, change)
		}
		if !errors.Is(err, unix.EOPNOTSUPP) {
			return err
		}
		// A record would be lost on a file system that reads attributes but
		// will not write them, because Describe would not look for it.
		if _, err := d.attributes.get(f); !errors.Is(err, unix.EOPNOTSUPP) && !errors.Is(err, unix.EACCES) {
			return fmt.Errorf("its file system (%s) does not write user attributes", fs.name)
		}
	}
	if remove {
		return d.erase(f, fs)
	}
	return d.record(f, fs, e)
}

func (d *Dir) defaultsToZero(f *File) bool {
	if f.Path == "" && len(d.mounts) > 0 {
		return false // it may lie under any of them
	}
	e, _ := d.unlabelled(f, d.MountFor(f.Path))
	remembered, _ := d.Remembered(f.Path) // NO if it is damaged
	return e == Entry{} && remembered == label.Bottom
}

// Raise joins l with f's label, as a write at label l would, and returns what
// f then has. Live sessions hear of it first and may object. A file that cannot
// float gives a *check.Refusal. The caller must not hold the lock.
func (d *Dir) Raise(f *File, l label.Label) (Entry, error) {
	if !l.IsLattice() {
		return Entry{}, fmt.Errorf("cannot raise a label by %s, which is not a lattice value", d.names.Format(l))
	}
	if err := d.Lock(); err != nil {
		return Entry{}, err
	}
	defer d.Unlock()
	now := d.Describe(f)
	if now.Problem != nil {
		return now.Entry, now.Problem
	}
	checked := now.Checked(f)
	raised, err := check.W(&check.Process{Full: label.Full{Label: l}, Ceiling: label.Top}, &checked)
	if err != nil && now.Reason != "" {
		return now.Entry, fmt.Errorf("%w: %s", err, now.Reason)
	}
	if err != nil || raised == now.Label && !now.Borrowed {
		return now.Entry, err
	}
	if err := d.announce(Request{Kind: Recall, File: f.ID(), Label: raised}, []ID{f.ID()}); err != nil {
		return now.Entry, err
	}
	next := now.Entry
	next.Label = raised
	if err := d.Store(f, next); err != nil {
		return now.Entry, err
	}
	return next, nil
}
