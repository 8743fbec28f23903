package policy

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strconv"

	"golang.org/x/sys/unix"

	"ixlab/internal/state"
	"ixlab/pkg/check"
	"ixlab/pkg/label"
)

// policy applies the Trusted Extensions rules, and then the site's script.
// r has the labels and the ceiling, and it finds the other facts.
func policy(d *state.Dir, a Actor, f *state.File, r check.Relabelling, directory func() (label.Label, error)) (err error) {
	if r.Clearance, err = d.Clearance(a.Process.UID); err != nil {
		return err
	}
	// Someone without the authority learns nothing else about the file.
	if err := check.Relabel(r, d.Names()); err != nil {
		return err
	}
	if r.Directory, err = directory(); err != nil {
		return fmt.Errorf("cannot find the label of its directory: %w", err)
	}
	if f.Type() != unix.S_IFDIR {
		r.HardLinked = f.Stat.Nlink > 1
	} else if r.Populated, err = populated(f); err != nil {
		return fmt.Errorf("cannot tell whether the directory is empty: %w", err)
	}
	if r.InUse, err = inUse(f, a.PID); err != nil {
		return fmt.Errorf("cannot tell whether it is open: %w", err)
	}
	if err := check.Relabel(r, d.Names()); err != nil {
		return err
	}
	if d.Config().RelabelScript == "" {
		return nil
	}
	return check.RelabelScript(runScript(d, a, f, r))
}

// directoryLabel returns the label of the directory that holds f, and bottom
// for a file that is in none.
func directoryLabel(d *state.Dir, f *state.File) (label.Label, error) {
	path := f.Path
	if path == "" {
		var err error
		if path, err = os.Readlink(ownPath(f)); err != nil {
			return label.No, err
		}
	}
	if f.Stat.Nlink == 0 || path == "/" || !filepath.IsAbs(path) {
		return label.Bottom, nil
	}
	fd, err := unix.Open(filepath.Dir(path), unix.O_PATH|unix.O_DIRECTORY|unix.O_CLOEXEC, 0)
	if err != nil {
		return label.No, err
	}
	defer unix.Close(fd)
	var s unix.Stat_t
	if err := unix.Fstatat(fd, filepath.Base(path), &s, unix.AT_SYMLINK_NOFOLLOW); err != nil || idOf(&s) != f.ID() {
		return label.No, errors.New("the file has moved")
	}
	dir, err := state.NewFile(fd, filepath.Dir(path))
	if err != nil {
		return label.No, err
	}
	return d.Describe(dir).Label, nil
}

func populated(f *state.File) (bool, error) {
	fd, err := unix.Open(ownPath(f), unix.O_RDONLY|unix.O_DIRECTORY|unix.O_CLOEXEC, 0)
	if err != nil {
		return false, err
	}
	dir := os.NewFile(uintptr(fd), f.Path)
	defer dir.Close()
	if _, err = dir.Readdirnames(1); errors.Is(err, io.EOF) {
		return false, nil
	}
	return true, err
}

func ownPath(f *state.File) string { return "/proc/self/fd/" + strconv.Itoa(f.FD) }

func idOf(s *unix.Stat_t) state.ID { return state.ID{Dev: s.Dev, Ino: s.Ino} }
