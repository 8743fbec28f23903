package tree

import (
	"cmp"
	"errors"
	"io"
	"os"

	"golang.org/x/sys/unix"

	"ixlab/internal/kernel"
)

// Unfinished is the name of a file until it is whole. It is always the same, so that a second try clears away the first.
const Unfinished = ".labsh-unfinished"

// Steps are what Put does for its caller. A nil one is left out.
type Steps struct {
	Label func(*os.File) error // runs on the new file while it is still empty
	Last  func() error         // may still call the replacement off
}

// Put replaces f by a copy of a regular file or a symbolic link. Until the copy is whole, f is as it was.
func (f File) Put(source File, steps Steps) error {
	s, err := source.Stamp()
	if err != nil {
		return err
	}
	return f.In(func(dir int, name string) error {
		_ = unix.Unlinkat(dir, Unfinished, 0) // there is usually nothing
		if s.IsLink() {
			var text string
			if text, err = source.linkText(); err == nil {
				err = unix.Symlinkat(text, dir, Unfinished)
			}
		} else {
			err = fill(dir, source, s.Mode, steps.Label)
		}
		if err == nil {
			modified := unix.NsecToTimespec(s.Modified)
			err = unix.UtimesNanoAt(dir, Unfinished, []unix.Timespec{modified, modified}, unix.AT_SYMLINK_NOFOLLOW)
		}
		if err == nil && steps.Last != nil {
			err = steps.Last()
		}
		if err == nil {
			err = unix.Renameat(dir, Unfinished, dir, name)
		}
		if err != nil {
			_ = unix.Unlinkat(dir, Unfinished, 0) // it may not have been made
		}
		return err
	})
}

func fill(dir int, source File, mode uint32, label func(*os.File) error) error {
	from, err := source.Open(unix.O_RDONLY)
	if err != nil {
		return err
	}
	defer from.Close()
	fd, err := unix.Openat(dir, Unfinished, unix.O_WRONLY|unix.O_CREAT|unix.O_EXCL|unix.O_CLOEXEC, 0o600)
	if err != nil {
		return err
	}
	to := os.NewFile(uintptr(fd), Unfinished)
	if label != nil {
		err = label(to)
	}
	if err == nil {
		_, err = io.Copy(to, from)
	}
	return cmp.Or(err, unix.Fchmod(fd, mode&0o777), to.Close())
}

// MakeDirectory makes the directory f and those above it, unless they are there.
func (f File) MakeDirectory(mode uint32) error {
	s, err := f.Stamp()
	if err != nil || s.IsDir() {
		return err
	}
	if err := f.Parent().MakeDirectory(0o777); err != nil {
		return err
	}
	err = f.In(func(dir int, name string) error { return unix.Mkdirat(dir, name, mode&0o777) })
	if errors.Is(err, unix.EEXIST) {
		return &os.PathError{Op: "make", Path: f.Path(), Err: ErrInTheWay}
	}
	return err
}

// ErrInTheWay says that a file cannot be reached without following a link.
var ErrInTheWay = errors.New("a link or a file stands where a directory must be")

// Allow adds bits to the mode of the directory f.
func (f File) Allow(bits os.FileMode) error {
	dir, err := f.Open(unix.O_PATH | unix.O_DIRECTORY)
	if err != nil {
		return err
	}
	defer dir.Close()
	info, err := dir.Stat()
	if err != nil {
		return err
	}
	return os.Chmod(kernel.FDPath(int(dir.Fd())), info.Mode()|bits)
}

// Remove removes a file or an empty directory, if there is one.
func (f File) Remove() error {
	err := f.In(func(dir int, name string) error {
		if err := unix.Unlinkat(dir, name, 0); !errors.Is(err, unix.EISDIR) {
			return err
		}
		return unix.Unlinkat(dir, name, unix.AT_REMOVEDIR)
	})
	if IsAbsent(err) {
		return nil
	}
	return err
}

// Sync returns when the named files and their directories are on the disk.
func (t Tree) Sync(names ...string) error {
	const few = 32 // beyond that, one flush of the whole file system is quicker
	if len(names) > few {
		return t.File(".").flush(unix.Syncfs)
	}
	for _, name := range names {
		if err := cmp.Or(t.File(name).flush(unix.Fsync), t.File(name).Parent().flush(unix.Fsync)); err != nil {
			return err
		}
	}
	return nil
}

func (f File) flush(call func(fd int) error) error {
	file, err := f.Open(unix.O_RDONLY)
	if errors.Is(err, unix.EACCES) && f.Name != "." {
		return f.Tree.File(".").flush(unix.Syncfs)
	} else if IsAbsent(err) || errors.Is(err, unix.EACCES) {
		return nil
	} else if err != nil {
		return err
	}
	defer file.Close()
	return call(int(file.Fd()))
}
