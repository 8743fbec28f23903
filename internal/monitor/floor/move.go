package floor

import (
	"errors"
	"io/fs"
	"os"
	"path"

	"golang.org/x/sys/unix"

	"ixlab/internal/kernel"
	"ixlab/internal/state"
	"ixlab/pkg/label"
)

// A Visitor is told of a file that leaves a guarded path or comes to one. The file
// must hold the label that it now has, joined with least. f is open only meanwhile.
type Visitor func(f *state.File, to string, least label.Label) error

// An Unlisted is a directory that cannot be searched for what would lose a label.
type Unlisted struct {
	Path string
	Err  error
}

func (u *Unlisted) Error() string { return u.Err.Error() }

// Move goes through all that a rename or link of f would bring to or from a guarded
// path. It changes nothing. Its error is visit's, a *StrayLink or an *Unlisted.
func (k *Keeper) Move(f *state.File, to string, visit Visitor) error {
	m := move{Keeper: k, visit: visit, top: f.Path}
	if f.Type() == unix.S_IFDIR {
		// A remembered directory guards what is in it, unless that is under the label already.
		if l := k.remembered(to); l != label.Bottom && !l.Leq(k.dir.Describe(f).Label) {
			m.inherited = l
		}
		m.rebased = path.Dir(f.Path) != path.Dir(to) || k.wasDirectory(to)
	}
	return m.file(f, to)
}

type move struct {
	*Keeper
	visit     Visitor
	top       string      // the path of what is moved
	inherited label.Label // by all below it
	rebased   bool        // the links below it may lead elsewhere afterwards, or take a directory's place
}

func (m move) file(f *state.File, to string) error {
	switch f.Type() {
	case unix.S_IFLNK:
		return m.symlink(f, to)
	case unix.S_IFREG, unix.S_IFIFO, unix.S_IFDIR:
	default: // nothing can be saved to a socket, and a device is labelled by the media table
		return m.leave(f, to, label.Bottom)
	}
	isDir := f.Type() == unix.S_IFDIR
	least := m.inherited.Join(m.remembered(to))
	at := m.dir.PlaceOf(to, isDir)
	if rises := !at.Floor.Leq(m.dir.PlaceOf(f.Path, isDir).Floor) || f.Path == m.top; rises && (!at.AwaitsKeys(to) || !m.dir.IsFresh(f)) {
		least = least.Join(at.Floor)
	}
	if err := m.leave(f, to, least); err != nil || !isDir {
		return err
	}
	return m.below(f, to)
}

// leave visits f if it must rise, or could lose a label.
func (m move) leave(f *state.File, to string, least label.Label) error {
	isDir := f.Type() == unix.S_IFDIR
	if least == label.Bottom && m.least(f.Path, isDir).Leq(m.dir.PlaceOf(to, isDir).Floor) {
		return nil
	}
	return m.visit(f, to, least)
}

func (m move) symlink(f *state.File, to string) error {
	text, err := kernel.Readlink(f.FD, "")
	if err != nil {
		return err
	}
	err = m.link(to, text, m.inherited)
	if err == nil || f.Path == m.top {
		return err
	}
	// A stray link that the user made goes along with its directory, if it is no worse for that.
	before, _ := targetOf(f.Path, text)
	after, _ := targetOf(to, text)
	same := before == after || isAbove(m.top, before) && !path.IsAbs(text)
	if same && m.inherited == label.Bottom && m.guardOf(f.Path) != "" && m.covers(f.Path, to, label.Bottom) &&
		!m.dir.Sheds(to, f.Path) && m.Link(f.Path, text) != nil {
		return nil
	}
	return err
}

func (m move) below(dir *state.File, to string) error {
	changes := m.inherited != label.Bottom || m.dir.Sheds(dir.Path, to) || m.dir.Sheds(to, dir.Path)
	linksMatter := m.rebased && m.dir.Sheds(to, nowhere)
	if !changes && !linksMatter {
		return nil
	}
	entries, err := list(dir.FD)
	if errors.Is(err, unix.EACCES) && !changes && dir.Stat.Uid != uint32(unix.Geteuid()) && dir.Stat.Mode&0o022 == 0 {
		return nil // no session of this user can have put a link there
	} else if err != nil {
		return &Unlisted{dir.Path, err}
	}
	for _, entry := range entries {
		from, to := dir.Path+"/"+entry.Name(), to+"/"+entry.Name()
		if entry.Type().IsRegular() && (!changes || m.inherited.Join(m.least(from, false)).Join(m.least(to, false)) == label.Bottom) {
			continue
		}
		if err := m.child(dir, entry.Name(), to); err != nil {
			return err
		}
	}
	return nil
}

func (m move) child(dir *state.File, name, to string) error {
	fd, err := unix.Openat(dir.FD, name, unix.O_PATH|unix.O_NOFOLLOW|unix.O_CLOEXEC, 0)
	if err == unix.ENOENT {
		return nil
	} else if err != nil {
		return &Unlisted{dir.Path, err}
	}
	defer unix.Close(fd)
	f, err := state.NewFile(fd, dir.Path+"/"+name)
	if err != nil {
		return err
	}
	return m.file(f, to)
}

// list reads a directory with the monitor's rights.
func list(dir int) ([]fs.DirEntry, error) {
	fd, err := unix.Openat(dir, ".", unix.O_RDONLY|unix.O_DIRECTORY|unix.O_CLOEXEC, 0)
	if err != nil {
		return nil, err
	}
	f := os.NewFile(uintptr(fd), kernel.FDPath(fd))
	defer f.Close()
	return f.ReadDir(-1)
}
