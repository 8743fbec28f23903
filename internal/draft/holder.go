package draft

// The monitor calls a Holder when a call that it has allowed would change a file that other
// programs obey. The Holder mounts a stand-in there, so the kernel itself shows that to every
// later call, and to nobody outside the session. The monitor holds the state directory's lock.

import (
	"cmp"
	"errors"
	"io/fs"
	"os"
	"strings"
	"sync"

	"golang.org/x/sys/unix"

	"ixlab/internal/draft/tree"
	"ixlab/internal/home/namespace"
	"ixlab/internal/kernel"
	"ixlab/internal/state"
	"ixlab/pkg/check"
)

// A Holder keeps one session's changes to obeyed files pending. It is a confine.Holder and a state.StandIns.
type Holder struct {
	w        *Work
	dir      *state.Dir
	obeyed   Obeyed
	inner    *namespace.Inner
	changed  chan struct{} // is closed at the first change
	onChange func()

	root tree.Tree // of all that the session sees
	view tree.Tree // the project as the session sees it
	real tree.Tree // the project with no stand-in

	// touched has each name that this session has covered or removed. Its value is the
	// version that another session had left there, which this one must not find committed.
	touched  map[string]string
	standIns sync.Map // of identity, to whether the user had no file there
	adrift   sync.Map // of the identities of the files that Move has moved
}

type identity struct {
	id   state.ID
	born unix.StatxTimestamp
}

// Hold begins to hold back changes, and shows the session what earlier ones have left pending.
// The private home must be in place.
func (s *Session) Hold(dir *state.Dir, obeyed Obeyed, inner *namespace.Inner) (h *Holder, err error) {
	h = &Holder{w: s.Work, dir: dir, obeyed: obeyed, inner: inner, touched: map[string]string{}, changed: make(chan struct{})}
	h.onChange = sync.OnceFunc(func() {
		inner.WantHeir()
		close(h.changed)
	})
	if h.view, err = tree.Open(s.project.Path); err != nil {
		return nil, err
	}
	if h.root, err = tree.Open("/"); err != nil {
		return nil, err
	}
	h.real.Path = h.view.Path
	err = inner.Do(func() (err error) {
		h.real.FD, err = unix.OpenTree(h.view.FD, "", unix.OPEN_TREE_CLONE|unix.OPEN_TREE_CLOEXEC|unix.AT_RECURSIVE|unix.AT_EMPTY_PATH)
		return os.NewSyscallError("open_tree", err)
	})
	if err != nil {
		return nil, err
	}
	s.reviewer = &reviewer{h, s.repositories, map[string]tree.Stamp{}}
	stop := make(chan struct{})
	var reviews sync.WaitGroup
	reviews.Go(func() { s.reviewer.keepUp(stop) })
	s.stopReviews = func() {
		close(stop)
		reviews.Wait()
	}
	dir.UseStandIns(h)
	return h, s.inTurn(func() error {
		items, err := s.items()
		for _, it := range items {
			if it.dir == itemDirectory(it.Name) && h.Holds(h.view.File(it.Name).Path()) {
				err = errors.Join(err, h.showAgain(it))
			}
		}
		return err
	})
}

func (h *Holder) showAgain(it item) error {
	version, err := h.w.standIn(it).Summed()
	if err != nil && !version.Exists() { // a session may have made it unreadable
		return err
	}
	h.onChange()
	h.touched[it.Name] = version.Version()
	if current, err := h.w.isCurrent(it, h.real.File(it.Name)); err != nil || !current || !version.Exists() {
		return err
	}
	if err := h.mount(it); !errors.Is(err, tree.ErrInTheWay) {
		return err
	}
	return nil
}

// name returns a path relative to the project, or "".
func (h *Holder) name(path string) string {
	if name, inside := strings.CutPrefix(path, h.view.Path+"/"); inside {
		return name
	}
	return ""
}

// Rules returns those that hold for stand-ins.
func (h *Holder) Rules() *check.Rules { return h.obeyed.Lenient }

// Holds reports whether changes at a path are held back.
func (h *Holder) Holds(path string) bool { return h.name(path) != "" && h.obeyed.covers(path) }

// Shelters reports whether a new file at a path is held back until the session ends, though nothing obeys it.
// That is so for a .env file: the user may put a key in the real file, and never in a stand-in.
func (h *Holder) Shelters(path string) bool {
	return h.name(path) != "" && h.dir.PlaceOf(path, false).AwaitsKeys(path)
}

// IsStandIn reports whether f is one.
func (h *Holder) IsStandIn(f *state.File) bool {
	if f.Stat.Attributes&unix.STATX_ATTR_MOUNT_ROOT == 0 {
		return false
	}
	_, ok := h.standIns.Load(identity{f.ID(), f.Stat.Btime})
	return ok
}

// Behind returns a path to the real file that f covers, or "" if f is no stand-in.
func (h *Holder) Behind(f *state.File) string {
	if !h.IsStandIn(f) {
		return ""
	}
	return kernel.FDPath(h.real.FD) + "/" + h.name(f.Path)
}

// IsFresh reports whether f is a stand-in that covers only a placeholder.
func (h *Holder) IsFresh(f *state.File) bool {
	fresh, _ := h.standIns.Load(identity{f.ID(), f.Stat.Btime})
	return h.IsStandIn(f) && fresh == true
}

// change runs act in turn on the item for a path, which it begins if need be.
func (h *Holder) change(path string, act func(item) error) error {
	h.onChange()
	return plain(h.w.inTurn(func() error {
		it, err := h.item(h.name(path))
		if err != nil {
			return err
		}
		return act(it)
	}))
}

// plain returns the error that the kernel gave, which the program is then given too.
func plain(err error) error {
	if errno, ok := errors.AsType[unix.Errno](err); ok {
		return errno
	}
	return err
}

func (h *Holder) item(name string) (item, error) {
	real := h.real.File(name)
	it, err := h.w.loadItem(itemDirectory(name))
	if err == nil {
		if _, known := h.touched[name]; !known { // it is of a session that runs beside this one
			version, _ := h.w.standIn(it).Summed() // one that cannot be read is never found committed
			h.touched[name] = version.Version()
		}
		if current, err := h.w.isCurrent(it, real); err != nil || current {
			return it, err
		}
	} else if !errors.Is(err, fs.ErrNotExist) {
		return it, err
	}
	if err := h.w.setAside(it.dir); err != nil {
		return it, err
	}
	it.itemRecord = itemRecord{Name: name, Root: h.obeyed.root(real, false), Removable: h.obeyed.mayRemove(real)}
	if it.Base, err = real.Summed(); err != nil {
		return it, err
	} else if isPlaceholder(it.Base) {
		it.Base = tree.Stamp{}
	}
	it.Users = it.Base.Version()
	if _, known := h.touched[name]; !known {
		h.touched[name] = ""
	}
	return it, h.w.saveItem(it)
}

// mount shows an item's stand-in, over the user's version or else a placeholder.
func (h *Holder) mount(it item) error {
	real := h.real.File(it.Name)
	if err := h.unmount(it.Name); err != nil {
		return err
	}
	now, err := real.Stamp()
	switch {
	case err != nil || now.Exists():
	case it.Base.Exists():
		err = h.w.putBack(it, real, func(from, to tree.File) error { return clone(h.dir, from, to, real.Path()) })
	default:
		err = makePlaceholder(real)
	}
	if err != nil {
		return err
	}
	point, err := h.view.File(it.Name).Open(unix.O_PATH)
	if err != nil {
		return err
	}
	defer point.Close()
	return h.inner.Do(func() error {
		mount, err := unix.OpenTree(unix.AT_FDCWD, h.w.standIn(it).Path(), unix.OPEN_TREE_CLONE|unix.OPEN_TREE_CLOEXEC|unix.AT_SYMLINK_NOFOLLOW)
		if err != nil {
			return err
		}
		defer unix.Close(mount)
		f, err := state.NewFile(mount, "")
		if err != nil {
			return err
		}
		h.standIns.Store(identity{f.ID(), f.Stat.Btime}, !it.Base.Exists())
		return unix.MoveMount(mount, "", int(point.Fd()), "", unix.MOVE_MOUNT_F_EMPTY_PATH|unix.MOVE_MOUNT_T_EMPTY_PATH)
	})
}

// isCovered reports whether the session sees a stand-in at a name. The kernel takes one away when the user replaces the real file.
func (h *Holder) isCovered(name string) bool {
	opened, err := h.view.File(name).Open(unix.O_PATH)
	if err != nil {
		return false
	}
	defer opened.Close()
	f, err := state.NewFile(int(opened.Fd()), "")
	return err == nil && h.IsStandIn(f)
}

func (h *Holder) unmount(name string) error {
	if !h.isCovered(name) {
		return nil
	}
	return h.inner.Do(func() error { return unix.Unmount(h.view.File(name).Path(), unix.MNT_DETACH|unix.UMOUNT_NOFOLLOW) })
}

// Cover puts a stand-in on the regular file at a path, and reports whether there was none yet.
func (h *Holder) Cover(path string) (bool, error) {
	if now, err := h.view.File(h.name(path)).Stamp(); err != nil || now.Type() != unix.S_IFREG || h.isCovered(h.name(path)) {
		return false, plain(err)
	}
	return true, h.change(path, func(it item) error {
		version, err := h.w.standIn(it).Stamp()
		if err == nil && !version.Exists() {
			err = clone(h.dir, h.real.File(it.Name), h.w.standIn(it), path)
		}
		if err != nil {
			return err
		}
		return h.mount(it)
	})
}

// begin makes a new stand-in by create, in the place of any that an item has.
func (h *Holder) begin(it item, create func(dir int, name string) error) error {
	if err := h.w.standIn(it).Remove(); err != nil {
		return err
	}
	if err := h.w.standIn(it).In(create); err != nil {
		return err
	}
	return h.mount(it)
}

// Create makes a regular file at a path, and opens it.
func (h *Holder) Create(path string, flags int, mode uint32) (fd int, err error) {
	fd = -1
	err = h.change(path, func(it item) error {
		err := h.begin(it, func(dir int, name string) error {
			return cmp.Or(unix.Mknodat(dir, name, unix.S_IFREG, 0), unix.Fchmodat(dir, name, 0o600, 0))
		})
		if err != nil {
			return err
		}
		fd, err = unix.Openat(h.view.FD, it.Name, flags&^(unix.O_CREAT|unix.O_EXCL)|unix.O_NOFOLLOW|unix.O_CLOEXEC, 0)
		if err != nil {
			return err
		}
		return unix.Fchmod(fd, mode&0o777)
	})
	return fd, err
}

// Symlink makes a symbolic link at a path.
func (h *Holder) Symlink(path, text string) error {
	return h.change(path, func(it item) error {
		return h.begin(it, func(dir int, name string) error { return unix.Symlinkat(text, dir, name) })
	})
}

// Remove takes away the file at a path. No mount can hide a name, so the user's version waits in the store.
func (h *Holder) Remove(path string) error {
	return h.change(path, func(it item) error {
		real, backup := h.real.File(it.Name), h.w.backup(it)
		if it.Base.Exists() {
			if err := clone(h.dir, real, backup, path); err != nil {
				return err
			}
		}
		if it.Base.Exists() && !it.Removable {
			if err := h.w.store.Sync(backup.Name, it.dir+"/"+recordName); err != nil {
				return err
			}
		}
		if err := h.unmount(it.Name); err != nil {
			return err
		}
		if err := real.Remove(); err != nil {
			return err
		}
		if !it.Base.Exists() {
			return h.w.drop(it.dir)
		}
		return h.w.standIn(it).Remove()
	})
}

// close takes the stand-ins away, once the session's processes have gone.
func (h *Holder) close() (err error) {
	h.view.Close()
	h.view, err = tree.Open(h.view.Path) // the private home has gone, and with it any stand-ins in it
	for name := range h.touched {
		err = cmp.Or(err, h.unmount(name))
	}
	h.view.Close()
	h.real.Close()
	h.root.Close()
	return err
}
