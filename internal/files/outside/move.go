package outside

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"golang.org/x/sys/unix"

	"ixlab/internal/cli/safetext"
	"ixlab/internal/files/policy"
	"ixlab/internal/files/walk"
	"ixlab/internal/state"
	"ixlab/pkg/check"
	"ixlab/pkg/label"
)

// Move is a relabelling that takes a file to the same place in another zone.
type Move struct {
	File      *state.File
	To        label.Label
	Downgrade bool

	// Admin.Move fills these in.
	Before, After state.Entry
	Path          string // in the other zone
}

// Move checks, audits and makes a move. It never replaces a file. At every
// moment the data is whole under one name or both, with a label that dominates
// the old and the new until it is in its new place alone.
func (a *Admin) Move(m *Move, dryRun bool) error {
	if dryRun {
		return a.move(m, true)
	}
	return a.Dir.RelabelFiles([]state.ID{m.File.ID()}, func() error { return a.move(m, false) })
}

func (a *Admin) move(m *Move, dryRun bool) error {
	f := m.File
	if err := f.Refresh(); err != nil {
		return err
	}
	now := a.Dir.Describe(f)
	m.Before, m.After = now.Entry, now.Entry
	dir, err := a.destination(m)
	if err != nil {
		return err
	}
	defer unix.Close(dir.FD)
	if m.Path == f.Path && now.Label == m.To {
		return nil
	}
	c := Change{File: f, Before: now.Entry, want: Want{Label: &label.Full{Label: m.To}}, movedTo: m.Path}
	if c.After, c.Err = a.decideMove(m, now, dir); c.Err == nil && dryRun {
		m.After = c.After
	}
	if dryRun {
		return c.Err
	}
	if c.Err == nil {
		c.Err = a.describeRelease(&c, m.To)
	}
	if err := a.tellSessions([]Change{c}); err != nil {
		return fmt.Errorf("not changed: %w", err)
	}
	if err := a.record([]Change{c}); c.Err != nil {
		return c.Err
	} else if err != nil {
		return fmt.Errorf("not changed: %w", err)
	}
	if c.Err = a.carry(&c, dir); c.Err != nil {
		_ = a.record([]Change{c}) // it already carries the error that matters
		return c.Err
	}
	m.After = c.After
	return errors.Join(a.Dir.Remember(f.Path, label.Bottom), a.Dir.Reconsider(m.Path, m.To))
}

// destination sets m.Path, and opens the directory that is to hold it.
func (a *Admin) destination(m *Move) (*state.File, error) {
	name := a.Dir.Names().Format(m.To)
	from, zoned := a.Dir.ZoneAt(m.File.Path)
	to, exists := a.Dir.ZoneOf(m.To)
	switch {
	case m.File.Type() != unix.S_IFREG:
		return nil, errors.New("only a regular file can be moved")
	case !zoned || from.Path == m.File.Path:
		return nil, errors.New("it is in no zone of the mounts table; without --move, setlab labels it where it is")
	case !exists:
		return nil, fmt.Errorf("no line of the mounts table has zone=%s", name)
	}
	m.Path = filepath.Join(to.Path, strings.TrimPrefix(m.File.Path, from.Path))
	path := filepath.Dir(m.Path)
	if inner, _ := a.Dir.ZoneAt(m.Path); inner != to {
		return nil, fmt.Errorf("its place in the zone of %s, %s, lies in another zone", name, safetext.Quote(m.Path))
	}
	fd, err := unix.Open(path, unix.O_RDONLY|unix.O_DIRECTORY|unix.O_CLOEXEC, 0)
	if errors.Is(err, unix.ENOENT) {
		return nil, fmt.Errorf("the zone of %s lacks its directory; to make that, run: mkdir -p %s", name, safetext.ShellPath(path))
	} else if err != nil {
		return nil, fmt.Errorf("%s: %w", safetext.Quote(path), err)
	}
	dir, err := state.NewFile(fd, path)
	if err == nil && walk.CanonicalPath(fd) != path {
		err = fmt.Errorf("%s: %w", safetext.Quote(path), walk.ErrLink)
	}
	if err != nil {
		unix.Close(fd)
		return nil, err
	}
	return dir, nil
}

func (a *Admin) decideMove(m *Move, now state.Info, dir *state.File) (state.Entry, error) {
	next, err := policy.DecideMove(a.Dir, a.actor, m.File, now, a.Dir.Describe(dir), m.To)
	unreasoned := policy.CheckReason(a.Dir, a.actor.Reason, now.Label, m.To)
	switch _, taken := os.Lstat(m.Path); {
	case err != nil:
		err = a.explain(err)
	case check.Lowers(now.Label, m.To) && !m.Downgrade:
		err = fmt.Errorf("it is %s, so that move would lower it; add --downgrade", a.Dir.Names().Format(now.Label))
	case unreasoned != nil:
		err = a.explain(unreasoned)
	case taken == nil && m.Path != m.File.Path:
		err = occupied(m.Path)
	default:
		err = a.Dir.Storable(m.File)
	}
	for _, path := range [...]string{filepath.Dir(m.File.Path), dir.Path} {
		if denied := unix.Access(path, unix.W_OK); err == nil && denied != nil {
			err = fmt.Errorf("cannot change the directory %s: %w", safetext.Quote(path), denied)
		}
	}
	if err != nil {
		return now.Entry, err
	}
	return next, nil
}

func occupied(path string) error {
	return fmt.Errorf("%s exists, and a move replaces nothing", safetext.Quote(path))
}

// carry makes a move that has been decided and recorded.
func (a *Admin) carry(c *Change, dir *state.File) error {
	f := c.File
	if c.movedTo == f.Path { // it is there already, as after a crash
		return a.Dir.Store(f, c.After)
	}
	source, err := os.Open(walk.ProcPath(f.FD))
	if err != nil {
		return errors.Unwrap(err)
	}
	defer source.Close()
	// A label that is only the zone's default would not travel with the file.
	both := c.Before
	both.Label = both.Label.Join(c.After.Label)
	if err := a.Dir.Store(f, both); err != nil {
		return err
	}
	arrived, err := a.rename(c, source, dir, both)
	if err != nil {
		return errors.Join(err, a.Dir.Store(f, c.Before))
	}
	defer arrived.Close()
	moved, err := state.NewFile(int(arrived.Fd()), c.movedTo)
	if err == nil {
		err = syncDirectory(filepath.Dir(f.Path))
	}
	if err == nil {
		err = a.Dir.Store(moved, c.After)
	}
	if err != nil {
		return fmt.Errorf("moved to %s, but still labelled %s: %w", safetext.Quote(c.movedTo), a.Dir.Names().Format(both.Label), err)
	}
	return nil
}

// rename returns the file under its new name, or leaves it under its old one.
// It links the open file, because rename(2) would move whatever has the name by now.
func (a *Admin) rename(c *Change, source *os.File, dir *state.File, both state.Entry) (*os.File, error) {
	name := filepath.Base(c.movedTo)
	link := func(f *os.File) error {
		if err := f.Sync(); err != nil {
			return err
		}
		return unix.Linkat(unix.AT_FDCWD, walk.ProcPath(int(f.Fd())), dir.FD, name, unix.AT_SYMLINK_FOLLOW)
	}
	arrived, err := source, link(source)
	if errors.Is(err, unix.EXDEV) {
		if arrived, err = a.copy(c, source, dir, both); err != nil {
			return nil, fmt.Errorf("cannot copy it to %s: %w", safetext.Quote(dir.Path), err)
		}
		err = link(arrived)
	}
	switch {
	case errors.Is(err, unix.EEXIST):
		err = occupied(c.movedTo)
	case err != nil:
		err = fmt.Errorf("cannot make %s: %w", safetext.Quote(c.movedTo), err)
	default:
		if err = unix.Fsync(dir.FD); err == nil {
			err = removeUnchanged(c.File)
		}
		if err != nil {
			err = errors.Join(fmt.Errorf("not moved: %w", err), unix.Unlinkat(dir.FD, name, 0))
		}
	}
	if err != nil {
		arrived.Close()
		return nil, err
	}
	return arrived, nil
}

// removeUnchanged removes f's name, if that still leads to what was moved.
func removeUnchanged(f *state.File) error {
	var now state.File
	if err := unix.Statx(unix.AT_FDCWD, f.Path, unix.AT_SYMLINK_NOFOLLOW, state.StatxMask, &now.Stat); err != nil {
		return err
	}
	if now.ID() != f.ID() || now.Stat.Mtime != f.Stat.Mtime || now.Stat.Size != f.Stat.Size {
		return errors.New("it was changed meanwhile")
	}
	return unix.Unlink(f.Path)
}

func syncDirectory(path string) error {
	dir, err := os.Open(path)
	if err != nil {
		return err
	}
	defer dir.Close()
	return dir.Sync()
}
