package pack

// The directories that unpacking is in. Each is opened from the one above it and no symbolic
// link is followed, so neither a name in the pack nor a link on disk leads out of the top one.

import (
	"cmp"
	"errors"
	"fmt"
	"path"
	"strings"
	"time"

	"golang.org/x/sys/unix"

	"ixlab/internal/cli/safetext"
	"ixlab/internal/files/walk"
	"ixlab/pkg/label"
)

// A folder is an open directory on the way to the member in hand.
type folder struct {
	fd        int    // O_PATH; -1 if the directory was refused, and so all that is in it
	name      string // from the top directory, which is "."
	canonical string
	has       label.Label
	made      *arrival // nil unless the pack has made it
	// least is the lowest label of what is made in it. That comes from the transmuting directories that were here already
	// and, in a session, from the new directories whose own labels must wait; see labelNew.
	least label.Label
}

const toEnter = unix.O_PATH | unix.O_DIRECTORY | unix.O_CLOEXEC

var errSkipped = errors.New("its directory was refused")

// openTop opens the directory to unpack in, and makes it if it is missing.
func (u *unpacker) openTop(dir string) error {
	fd, err := unix.Open(dir, toEnter, 0)
	if u.topIsNew = errors.Is(err, unix.ENOENT); u.topIsNew {
		if err = unix.Mkdir(dir, 0o777); err == nil {
			fd, err = unix.Open(dir, toEnter, 0)
		}
	}
	if err != nil {
		return err
	}
	top := &folder{fd: fd, name: ".", canonical: walk.CanonicalPath(fd)}
	u.folders = []*folder{top}
	if top.canonical == "" {
		return errors.New("its path cannot be found, so the labels of its place are not known")
	}
	if _, top.least, err = u.above(top.canonical); err != nil {
		return err
	}
	return u.admit(top)
}

// admit reads the label of a directory that is there already.
func (u *unpacker) admit(f *folder) error {
	info, err := u.describeAt(f.fd, f.canonical)
	if f.has = info.Label; info.Transmute {
		f.least = f.least.Join(info.Label)
	}
	return err
}

func (u *unpacker) innermost() *folder { return u.folders[len(u.folders)-1] }

// enter makes the directory with that name the innermost. It makes any that are missing on the way, as tar does.
func (u *unpacker) enter(name string) (*folder, error) {
	for !within(name, u.innermost().name) {
		u.leave()
	}
	for {
		at := u.innermost()
		if at.fd < 0 {
			return nil, errSkipped
		}
		if at.name == name {
			return at, nil
		}
		next, made, err := u.descend(at, nextName(name, at.name), 0o777)
		if err == nil && made {
			next.made = &arrival{name: next.name, implied: true}
			err = u.labelNew(next)
		}
		if err != nil {
			u.refuse(next)
			return nil, fmt.Errorf("%s: %w", safetext.Quote(next.name), err)
		}
	}
}

// descend opens the directory last in at, first making it if need be. Even with an error it becomes the innermost.
func (u *unpacker) descend(at *folder, last string, mode uint32) (f *folder, made bool, err error) {
	u.dispatch()
	f = &folder{fd: -1, name: path.Join(at.name, last), canonical: path.Join(at.canonical, last), least: at.least}
	u.folders = append(u.folders, f)
	err = unix.Mkdirat(at.fd, last, mode)
	if made = err == nil; !made && !errors.Is(err, unix.EEXIST) {
		return f, false, err
	}
	f.fd, err = unix.Openat(at.fd, last, toEnter|unix.O_NOFOLLOW, 0)
	switch {
	case errors.Is(err, unix.ENOTDIR) || errors.Is(err, unix.ELOOP):
		err = errors.New("a file or symbolic link has that name, and is neither followed nor replaced")
	case err == nil && !made:
		err = u.admit(f)
	}
	return f, made, err
}

// refuse keeps anything from being made in f, which is the innermost, and removes it if it is new.
func (u *unpacker) refuse(f *folder) {
	if u.flush(); f.fd >= 0 {
		unix.Close(f.fd)
	}
	if f.made != nil && f.name != "." {
		_ = unix.Unlinkat(u.folders[len(u.folders)-2].fd, path.Base(f.name), unix.AT_REMOVEDIR) // else an empty one stays
	}
	f.fd, f.made = -1, nil
}

// directory unpacks a member that is one. If that fails, what the pack has in it is skipped.
func (u *unpacker) directory(a *arrival, refusal error) error {
	f := u.folders[0]
	made := false
	if a.name == "." {
		for len(u.folders) > 1 {
			u.leave()
		}
		if f.fd < 0 {
			return errSkipped
		}
		made, u.topIsNew = u.topIsNew, false
	} else if at, err := u.enter(path.Dir(a.name)); err != nil {
		return err
	} else if refusal != nil {
		u.flush()
		f = &folder{fd: -1, name: a.name}
		u.folders = append(u.folders, f)
	} else {
		f, made, refusal = u.descend(at, path.Base(a.name), a.mode|0o700)
	}
	switch {
	case refusal != nil:
	case made:
		f.made = a
		refusal = u.labelNew(f)
	default:
		refusal = u.raiseOld(f, a)
	}
	if refusal != nil {
		u.refuse(f)
		return fmt.Errorf("%w; nothing is unpacked in it", refusal)
	}
	return nil
}

// labelNew labels a directory that has just been made. In a session, going through it would then raise setlab, and
// with it every later file. So there it is labelled when it is left, and what is made in it has its label meanwhile.
func (u *unpacker) labelNew(f *folder) error {
	a := f.made
	a.fd, a.canonical, a.label = f.fd, f.canonical, a.label.Join(f.least)
	if u.admin == nil {
		f.least = a.label
		return nil
	}
	if !a.isPlain() {
		u.flush()
		u.label(a)
	}
	return a.err
}

// raiseOld joins the label of a directory that is there already with the pack's. Nothing else about it changes.
func (u *unpacker) raiseOld(f *folder, a *arrival) error {
	if a.label.Leq(f.has) {
		return nil
	}
	u.flush()
	raised := &arrival{name: a.name, fd: f.fd, canonical: f.canonical, old: true, marking: marking{label: a.label.Join(f.has)}}
	if u.label(raised); raised.err == nil {
		f.has = raised.label
		u.report.warn(a.name, "the directory was here already, and has risen to "+u.names.Format(f.has))
	}
	return raised.err
}

// leave closes the innermost directory, once its files are finished.
func (u *unpacker) leave() {
	u.dispatch()
	f := u.innermost()
	u.folders = u.folders[:len(u.folders)-1]
	if f.fd >= 0 {
		u.queue.add(func() { u.finishFolder(f) })
	}
}

// finishFolder gives a new directory the mode and time that its contents would have disturbed.
func (u *unpacker) finishFolder(f *folder) {
	defer unix.Close(f.fd)
	a := f.made
	if a == nil {
		return
	}
	if u.admin == nil {
		u.label(a)
	}
	if a.err == nil && !a.implied {
		self := walk.ProcPath(f.fd)
		a.err = unix.UtimesNano(self, times(a.modified))
		if a.mode&0o700 != 0o700 {
			a.err = cmp.Or(a.err, unix.Chmod(self, a.mode&^u.umask))
		}
	}
	u.done(a)
}

func times(modified time.Time) []unix.Timespec {
	return []unix.Timespec{{Nsec: unix.UTIME_OMIT}, {Sec: modified.Unix(), Nsec: int64(modified.Nanosecond())}}
}

// within reports whether a clean name is dir or lies below it.
func within(name, dir string) bool {
	return dir == "." || len(name) >= len(dir) && name[:len(dir)] == dir && (len(name) == len(dir) || name[len(dir)] == '/')
}

// nextName returns the first part of name that follows dir, which it lies below.
func nextName(name, dir string) string {
	if dir != "." {
		name = name[len(dir)+1:]
	}
	first, _, _ := strings.Cut(name, "/")
	return first
}
