package draft

// Each pending file is an item: a directory of the store with a record, the session's
// version if it has one, and the user's version for as long as the session has removed that.

import (
	"cmp"
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"

	"golang.org/x/sys/unix"

	"ixlab/internal/cli/safetext"
	"ixlab/internal/draft/tree"
	"ixlab/internal/home/layer"
)

type itemRecord struct {
	Name      string     // in the project
	Root      string     // see Obeyed.root; "" for a file that waits only for the session's end
	Base      tree.Stamp // the user's version, with its sum
	Removable bool       // taking it away needs no approval
	Users     string     // the version that Base first had, which may always be put back
	Committed string     // a version that was found committed, as Stamp.Version gives it
}

type item struct {
	itemRecord
	dir string // in the store
}

const recordName = "record"

func itemDirectory(name string) string { return path.Join(pendingName, layer.Digest(name)) }

func (w *Work) standIn(it item) tree.File { return w.store.File(it.dir + "/new") }

func (w *Work) backup(it item) tree.File { return w.store.File(it.dir + "/old") }

func (w *Work) loadItem(dir string) (it item, err error) {
	it.dir = dir
	return it, load(w.path(dir, recordName), &it.itemRecord)
}

func (w *Work) saveItem(it item) error {
	if err := os.MkdirAll(w.path(it.dir), 0o700); err != nil {
		return err
	}
	return save(w.path(it.dir, recordName), &it.itemRecord)
}

// items passes over a directory that has no record: nothing was done on its account.
func (w *Work) items() (items []item, err error) {
	entries, err := os.ReadDir(w.path(pendingName))
	for _, entry := range entries {
		it, failure := w.loadItem(path.Join(pendingName, entry.Name()))
		if failure == nil {
			items = append(items, it)
		} else if !errors.Is(failure, fs.ErrNotExist) {
			err = errors.Join(err, failure)
		}
	}
	return items, err
}

// setAside frees the name of an item's directory. What is in it stays pending, as a conflict.
func (w *Work) setAside(dir string) error {
	if err := os.Rename(w.path(dir), w.path(dir+"-"+rand.Text()[:8])); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	return nil
}

// A mount needs a file to cover. Where the project has none, an empty one with this time stands in it meanwhile.
const placeholderTime = 1e9

func isPlaceholder(s tree.Stamp) bool {
	return s.Type() == unix.S_IFREG && s.Size == 0 && s.Modified == placeholderTime
}

func makePlaceholder(f tree.File) error {
	if err := f.Parent().MakeDirectory(0o777); err != nil {
		return err
	}
	return f.In(func(dir int, name string) error {
		if err := unix.Mknodat(dir, name, unix.S_IFREG|0o644, 0); err != nil {
			return err
		}
		when := unix.NsecToTimespec(placeholderTime)
		return unix.UtimesNanoAt(dir, name, []unix.Timespec{when, when}, unix.AT_SYMLINK_NOFOLLOW)
	})
}

// isCurrent reports whether the user has left the file of an item alone.
func (w *Work) isCurrent(it item, real tree.File) (bool, error) {
	now, err := real.Stamp()
	if err != nil || isPlaceholder(now) && !it.Base.Exists() {
		return err == nil, err
	}
	if kept, err := w.backup(it).Stamp(); err != nil || kept.Exists() && !now.Exists() {
		return err == nil, err
	}
	return real.Is(it.Base)
}

// settle leaves in the project only the user's own files and committed versions. No session is running.
func (w *Work) settle() error {
	items, err := w.items()
	if errors.Is(err, errDamaged) {
		err = nil // the listing says so
	}
	for _, it := range items {
		if failure := w.settleItem(it); failure != nil {
			err = errors.Join(err, fmt.Errorf("%s: %w", safetext.Quote(it.Name), failure))
		}
	}
	return err
}

func (w *Work) settleItem(it item) error {
	real := w.project.File(it.Name)
	now, err := real.Stamp()
	if err == nil && isPlaceholder(now) {
		err = w.remove(real, it.Root)
	}
	if err != nil {
		return err
	}
	version, err := w.standIn(it).Summed()
	if err != nil && !version.Exists() { // one that cannot be read stays pending, and the listing says why
		return err
	}
	if !version.Exists() && (it.Removable || it.Committed == version.Version()) {
		return w.drop(it.dir)
	}
	if err := w.restore(it, real); err != nil {
		return err
	}
	c, waits, err := w.changeOf(it)
	switch {
	case err != nil:
		return nil //nolint:nilerr // likewise
	case waits && (c.Conflict || it.Root != "" && it.Committed != version.Version()):
		return nil
	case waits:
		if err := cmp.Or(w.make(c), w.project.Sync(it.Name)); err != nil {
			return err
		}
	}
	return w.drop(it.dir)
}

// restore puts back the user's version of a file that a session has removed.
func (w *Work) restore(it item, real tree.File) error {
	if kept, err := w.backup(it).Stamp(); err != nil || !kept.Exists() {
		return err
	}
	dir, err := w.labels()
	if err != nil {
		return err
	}
	if err := dir.Lock(); err != nil {
		return err
	}
	defer dir.Unlock()
	return w.putBack(it, real, func(from, to tree.File) error { return clone(dir, from, to, real.Path()) })
}

// putBack leaves alone a file that the user has put there since. If the
// session has put a directory there, the user's version goes beside it.
func (w *Work) putBack(it item, real tree.File, put func(from, to tree.File) error) error {
	now, err := real.Stamp()
	if err != nil {
		return err
	}
	if now.IsDir() && real.Remove() != nil {
		real.Name += ".labsh-" + it.Base.Sum[:8]
	}
	if !now.Exists() || now.IsDir() {
		if err := real.Parent().MakeDirectory(0o777); err != nil {
			return err
		}
		if err := cmp.Or(put(w.backup(it), real), real.Tree.Sync(real.Name)); err != nil {
			return err
		}
	}
	return w.backup(it).Remove()
}

// changeOf returns what applying an item would do. Waits is false if that is nothing.
func (w *Work) changeOf(it item) (c Change, waits bool, err error) {
	c = Change{Name: it.Name, Root: it.Root, source: w.standIn(it), base: it.Base, item: it.dir}
	waits, err = w.compare(&c)
	return c, waits, err
}
