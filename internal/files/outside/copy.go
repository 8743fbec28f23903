package outside

import (
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/pkg/xattr"
	"golang.org/x/sys/unix"

	"ixlab/internal/files/walk"
	"ixlab/internal/state"
)

// copy makes a file with no name in dir, labelled e, and like source in all
// else. It records the new file, so that getlab --why can follow it.
func (a *Admin) copy(c *Change, source *os.File, dir *state.File, e state.Entry) (*os.File, error) {
	fd, err := unix.Openat(dir.FD, ".", unix.O_TMPFILE|unix.O_WRONLY|unix.O_CLOEXEC, 0o600)
	if errors.Is(err, unix.EOPNOTSUPP) {
		return nil, errors.New("its file system cannot make a file without a name (O_TMPFILE)")
	} else if err != nil {
		return nil, err
	}
	target := os.NewFile(uintptr(fd), c.movedTo)
	f, err := state.NewFile(fd, c.movedTo)
	if err == nil {
		err = a.Dir.Store(f, e)
	}
	if err == nil {
		err = fill(target, source, &c.File.Stat)
	}
	if err == nil {
		err = a.recordMoveByCopy(c, f)
	}
	if err == nil {
		err = a.record([]Change{{File: f, Before: c.Before, After: c.After, want: c.want, release: c.release}})
	}
	if err != nil {
		target.Close()
		return nil, err
	}
	return target, nil
}

func fill(target, source *os.File, like *unix.Statx_t) error {
	if _, err := io.Copy(target, source); err != nil {
		return err
	}
	if err := target.Chown(int(like.Uid), int(like.Gid)); err != nil {
		return err
	}
	names, err := xattr.FList(source)
	if err != nil && !errors.Is(err, unix.EOPNOTSUPP) {
		return err
	}
	for _, name := range names {
		// The new place gives other systems' labels.
		if name == state.Attribute || strings.HasPrefix(name, "security.") && name != "security.capability" {
			continue
		}
		value, err := xattr.FGet(source, name)
		if err == nil {
			err = xattr.FSet(target, name, value)
		}
		if err != nil {
			return fmt.Errorf("its attribute %q: %w", name, errors.Unwrap(err))
		}
	}
	fd := int(target.Fd())
	if err := unix.Fchmod(fd, uint32(like.Mode)&0o7777); err != nil {
		return err
	}
	times := []unix.Timespec{{Sec: like.Atime.Sec, Nsec: int64(like.Atime.Nsec)}, {Sec: like.Mtime.Sec, Nsec: int64(like.Mtime.Nsec)}}
	return unix.UtimesNano(walk.ProcPath(fd), times)
}
