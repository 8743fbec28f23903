package draft

// A copy has its label before it has a byte.

import (
	"cmp"
	"fmt"
	"os"

	"golang.org/x/sys/unix"

	"ixlab/internal/audit"
	"ixlab/internal/draft/tree"
	"ixlab/internal/files/outside"
	"ixlab/internal/state"
	"ixlab/pkg/label"
)

// describe returns the label that f would have at a path. A file that is not there is public.
func describe(dir *state.Dir, f tree.File, at string) (info state.Info, err error) {
	opened, err := f.Open(unix.O_PATH)
	if tree.IsAbsent(err) {
		return info, nil
	} else if err != nil {
		return info, err
	}
	defer opened.Close()
	file, err := state.NewFile(int(opened.Fd()), at)
	if err != nil {
		return info, err
	}
	if info = dir.Describe(file); info.Problem != nil {
		return info, fmt.Errorf("its label cannot be read: %w", info.Problem)
	}
	return info, nil
}

// clone puts at to the same file as from, label and modes included, though with no privilege.
// From stands at the path at. The caller holds the state directory's lock.
func clone(dir *state.Dir, from, to tree.File, at string) error {
	info, err := describe(dir, from, at)
	if err != nil {
		return err
	}
	info.Caps, info.Lics = 0, 0
	return to.Put(from, tree.Steps{Label: func(made *os.File) error {
		if !info.Stored && info.Label == label.Bottom {
			return nil
		}
		file, err := state.NewFile(int(made.Fd()), at)
		if err != nil {
			return err
		}
		return cmp.Or(dir.Store(file, info.Entry), recordCopy(dir, from, made, to, info.Label))
	}})
}

// recordCopy lets getlab --derived follow the data of from into made, which is to become the file to.
func recordCopy(dir *state.Dir, from tree.File, made *os.File, to tree.File, l label.Label) error {
	if l == label.Bottom {
		return nil
	}
	opened, err := from.Open(unix.O_PATH)
	if err != nil {
		return err
	}
	defer opened.Close()
	source, err := state.NewFile(int(opened.Fd()), from.Path())
	if err != nil {
		return err
	}
	target, err := state.NewFile(int(made.Fd()), to.Path())
	if err != nil {
		return err
	}
	return audit.RecordCopy(dir, source, target, l)
}

// labels returns the state directory as it is outside any session.
func (w *Work) labels() (_ *state.Dir, err error) {
	if w.admin == nil {
		if w.admin, err = outside.Open(); err != nil {
			return nil, err
		}
	}
	return w.admin.Dir, nil
}

// labelOf returns the label that f would have at a path.
func (w *Work) labelOf(f tree.File, at string) (label.Label, error) {
	dir, err := w.labels()
	if err != nil {
		return label.No, err
	}
	info, err := describe(dir, f, at)
	return info.Label, err
}

// raise gives an open file at least the label l, with setlab's checks and audit record.
func (w *Work) raise(opened *os.File, at string, l label.Label) error {
	if l == label.Bottom {
		return nil
	}
	file, err := state.NewFile(int(opened.Fd()), at)
	if err != nil {
		return err
	}
	changes := []outside.Change{{File: file, Plan: func(now state.Info) (want outside.Want, _ error) {
		if raised := now.Full; !l.Leq(now.Label) {
			raised.Label = now.Label.Join(l)
			want.Label = &raised
		}
		return want, nil
	}}}
	w.admin.Apply(changes, false)
	return changes[0].Err
}

// install replaces the user's file by a copy of a session's, with the label l. Last may still call that off.
func (w *Work) install(from, to tree.File, l label.Label, last func() error) error {
	if err := to.Parent().MakeDirectory(0o777); err != nil {
		return err
	}
	return to.Put(from, tree.Steps{Label: func(made *os.File) error {
		if err := w.raise(made, to.Path(), l); err != nil || l == label.Bottom {
			return err
		}
		return recordCopy(w.admin.Dir, from, made, to, l)
	}, Last: last})
}
