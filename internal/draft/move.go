package draft

// A stand-in is a mount, which no link or rename could cross. The Holder does what they would have done.

import (
	"cmp"
	"errors"
	"io/fs"
	"os"

	"golang.org/x/sys/unix"

	"ixlab/internal/draft/tree"
	"ixlab/internal/state"
	"ixlab/pkg/label"
)

// Copy gives a path a copy of the file at another.
func (h *Holder) Copy(from, to string) error {
	return h.put(to, func(target, _ tree.File) error { return h.clone(from, target) })
}

func (h *Holder) clone(from string, to tree.File) error {
	return clone(h.dir, h.root.File(from[1:]), to, from)
}

// put has fill make the file for a path, which is a stand-in if need be.
// Fill is given that file twice: as the session reaches it, and as it is reached outside the private home.
func (h *Holder) put(path string, fill func(inside, outside tree.File) error) error {
	name := h.name(path)
	now, err := h.root.File(path[1:]).Stamp()
	switch {
	case err != nil:
		return plain(err)
	case name == "":
		return plain(fill(h.root.File(path[1:]), h.root.File(path[1:])))
	case !h.Holds(path) && !h.isCovered(name) && (now.Exists() || !h.Shelters(path)):
		return plain(fill(h.view.File(name), h.w.project.File(name)))
	}
	return h.change(path, func(it item) error {
		if err := fill(h.w.standIn(it), h.w.standIn(it)); err != nil {
			return err
		}
		return h.mount(it)
	})
}

// Move is Copy, but moves the file itself where it can, since a program may go on writing
// to what it has renamed. Either way a name that is held must still be removed.
func (h *Holder) Move(from, to string) (moved bool, err error) {
	source, id, movable := h.movable(from, to)
	err = h.put(to, func(inside, outside tree.File) error {
		if moved = movable && rename(source, outside) == nil; !moved { // the layer may be on another file system
			return h.clone(from, inside)
		}
		h.adrift.Store(id, true)
		return nil
	})
	return moved, err
}

// movable returns the file that the session sees at a path, if that is the
// session's own, has no other name, and would neither lose nor lack a label.
func (h *Holder) movable(from, to string) (source tree.File, id identity, ok bool) {
	name := h.name(from)
	opened, err := h.root.File(from[1:]).Open(unix.O_PATH)
	if err != nil {
		return source, id, false
	}
	defer opened.Close()
	f, err := state.NewFile(int(opened.Fd()), from)
	if err != nil || name == "" || h.name(to) == "" || f.Stat.Nlink != 1 || h.dir.Describe(f).Borrowed || h.dir.PlaceOf(to, false).Floor != label.Bottom {
		return source, id, false
	}
	if source = h.w.project.File(name); h.IsStandIn(f) {
		source = h.w.standIn(item{dir: itemDirectory(name)})
	}
	kept, err := source.Stamp()
	return source, identity{f.ID(), f.Stat.Btime}, err == nil && kept.Inode == f.Stat.Ino && (h.IsStandIn(f) || !h.Holds(from))
}

func rename(from, to tree.File) error {
	return from.In(func(fromDir int, fromName string) error {
		return to.In(func(toDir int, toName string) error { return unix.Renameat(fromDir, fromName, toDir, toName) })
	})
}

// IsAdrift reports whether f was opened as a stand-in, or as a file that has become one, and is no longer where it was.
func (h *Holder) IsAdrift(f *state.File) bool {
	if h.name(f.Path) != "" {
		return false
	}
	_, moved := h.adrift.Load(identity{f.ID(), f.Stat.Btime})
	return moved && f.Stat.Btime.Sec != 0 || h.IsStandIn(f)
}

// HasOnlyStandIns reports whether a directory of the project has nothing of the user's in it, so that it can go anywhere.
func (h *Holder) HasOnlyStandIns(dir string) bool {
	top := h.name(dir)
	for name := range h.touched { // which no other goroutine changes
		if top != "" && tree.Within(name, top) {
			if it, err := h.w.loadItem(itemDirectory(name)); it.Base.Exists() || err != nil && !errors.Is(err, fs.ErrNotExist) {
				return false
			}
		}
	}
	if top == "" {
		return false
	}
	err := h.real.File(top).Walk(func(f tree.File, s tree.Stamp) error {
		if !s.IsDir() && (!isPlaceholder(s) || !h.isCovered(f.Name)) {
			return fs.ErrExist
		}
		return nil
	}, tree.Fail)
	return err == nil
}

// Moved notes that a directory has been renamed. The stand-ins in it have gone along.
func (h *Holder) Moved(from, to string) error {
	from, to = h.name(from), h.name(to)
	var inside []string
	for name := range h.touched { // which no other goroutine changes
		if from != "" && to != "" && from != to && tree.Within(name, from) {
			inside = append(inside, name)
		}
	}
	for _, name := range inside {
		if err := h.w.inTurn(func() error { return h.rename(name, to+name[len(from):]) }); err != nil {
			return plain(err)
		}
	}
	return nil
}

func (h *Holder) rename(from, to string) error {
	h.touched[to] = h.touched[from]
	delete(h.touched, from)
	it, err := h.w.loadItem(itemDirectory(from))
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	} else if err != nil {
		return err
	}
	version, err := h.w.standIn(it).Stamp()
	if err != nil {
		return err
	}
	real := h.real.File(to)
	it.Name, it.Root, it.Removable, it.Committed = to, h.obeyed.root(real, version.IsLink()), h.obeyed.mayRemove(real), ""
	if err := cmp.Or(h.w.saveItem(it), h.w.setAside(itemDirectory(to))); err != nil {
		return err
	}
	return os.Rename(h.w.path(it.dir), h.w.path(itemDirectory(to)))
}
