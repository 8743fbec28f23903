package store

// The files of levels, which hold what raised processes write in multilevel
// places. Each has its label before it has any data. All this needs the lock.

import (
	"cmp"
	"io"
	"os"
	"path"
	"strconv"
	"strings"

	"golang.org/x/sys/unix"

	"ixlab/internal/kernel"
	"ixlab/internal/monitor/object"
	"ixlab/internal/state"
	"ixlab/pkg/label"
)

// Layers reports whether p has a level, or sees every place as it is.
func (st *Labels) Layers(p *object.Process) bool {
	return st.dir.HasMultilevel() && p.Label != label.Bottom && p.Label.IsLattice()
}

// A Level is that of one user at one label.
type Level struct {
	Path string // which need not exist

	st    *Labels
	creds *kernel.Credentials
	label label.Label
}

// LevelOf returns t's.
func (st *Labels) LevelOf(t *object.Thread) Level { return st.level(t.Creds, t.Process.Label) }

func (st *Labels) level(creds *kernel.Credentials, l label.Label) Level {
	return Level{st.dir.LevelPath(creds.User.FS, l), st, creds, l}
}

// LevelAt is state.Dir's.
func (st *Labels) LevelAt(path string) (level, logical string) { return st.dir.LevelAt(path) }

// IsMultilevel is state.Dir's.
func (st *Labels) IsMultilevel(path string) bool { return st.dir.IsMultilevel(path) }

// Directory returns the directory that stands for dir, and makes it if need be.
func (lv Level) Directory(dir string) (*state.File, error) {
	st := lv.st
	name := strings.TrimSuffix(lv.Path+dir, "/")
	f, err := st.hold.OpenPath(name)
	if err == nil && f.Type() != unix.S_IFDIR || err == unix.ELOOP { // it has been removed at this level
		return nil, unix.ENOENT
	} else if err != unix.ENOENT {
		return f, err
	}
	if err := st.Secure(); err != nil {
		return nil, err
	}
	if dir == "/" {
		if err := st.dir.MakeLevel(lv.creds.User.FS, lv.label); err != nil {
			return nil, err
		}
		return st.hold.OpenPath(name)
	}
	parent, err := lv.Directory(path.Dir(dir))
	if err == nil {
		err = st.tracer.As(lv.creds, func() error { return unix.Mkdirat(parent.FD, path.Base(dir), 0o700) })
	}
	if err == nil {
		f, err = st.hold.OpenPath(name)
	}
	if err != nil {
		return nil, err
	}
	if err := st.StoreLabel(st.OnDisk(f), state.Entry{Full: label.Full{Label: lv.label}}); err != nil {
		return nil, err
	}
	public, err := st.hold.OpenPath(dir)
	if err != nil || public.Type() != unix.S_IFDIR || !st.dir.IsMultilevel(dir) || !lv.covers(public) {
		return f, nil
	}
	// The monitor makes copies in it for the caller, whatever the public one's mode.
	return f, cmp.Or(copyInode(public, f, uint32(public.Stat.Mode)&0o7777|0o700), f.Refresh())
}

// covers reports whether the level's label dominates that of a directory, and of each above it.
func (lv Level) covers(dir *state.File) bool {
	for lv.st.dir.Describe(dir).Label.Leq(lv.label) {
		if dir.Path == "/" {
			return true
		}
		var err error
		if dir, err = lv.st.hold.OpenPath(path.Dir(dir.Path)); err != nil {
			break
		}
	}
	return false
}

// copyInode gives a copy the user attributes and the times of its original, and a mode.
// An attribute that cannot be read, or that the level's file system will not take, is left out.
func copyInode(from, to *state.File, mode uint32) error {
	source, target := kernel.FDPath(from.FD), kernel.FDPath(to.FD)
	if size, _ := unix.Listxattr(source, nil); size > 0 {
		const largestValue = 64 << 10
		names, value := make([]byte, size), make([]byte, largestValue)
		size, _ = unix.Listxattr(source, names)
		for name := range strings.SplitSeq(string(names[:max(size, 0)]), "\x00") {
			if !strings.HasPrefix(name, "user.") || name == state.Attribute {
				continue
			}
			if n, err := unix.Getxattr(source, name, value); err == nil {
				_ = unix.Setxattr(target, name, value[:n], 0)
			}
		}
	}
	if err := unix.Chmod(target, mode); err != nil {
		return err
	}
	s := &from.Stat
	return unix.UtimesNano(target, []unix.Timespec{{Sec: s.Atime.Sec, Nsec: int64(s.Atime.Nsec)}, {Sec: s.Mtime.Sec, Nsec: int64(s.Mtime.Nsec)}})
}

// Copy puts in the level a copy of f with the label l, in place of
// what may be there. Without contents, a regular file's copy is empty.
func (lv Level) Copy(f *state.File, l label.Label, contents bool) (*state.File, error) {
	st := lv.st
	logical := st.dir.Logical(f.Path)
	if f.Type() == unix.S_IFDIR {
		return lv.Directory(logical)
	}
	dir, err := lv.Directory(path.Dir(logical))
	if err != nil {
		return nil, err
	}
	_ = unix.Unlinkat(dir.FD, draft, 0) // a crash may have left it
	if f.Type() == unix.S_IFLNK {
		var text string
		if text, err = kernel.Readlink(f.FD, ""); err == nil {
			err = st.tracer.As(lv.creds, func() error { return unix.Symlinkat(text, dir.FD, draft) })
		}
	} else {
		err = lv.copyFile(f, dir, l, contents)
	}
	if err == nil {
		err = unix.Renameat(dir.FD, draft, dir.FD, path.Base(logical))
	}
	if err != nil {
		_ = unix.Unlinkat(dir.FD, draft, 0)
		return nil, err
	}
	return st.hold.OpenPath(lv.Path + logical)
}

// draft is the name of a copy until it is whole.
const draft = ".ixlab-copy"

func (lv Level) copyFile(f, dir *state.File, l label.Label, contents bool) error {
	st := lv.st
	open := func(dir int, name string, flags int) (file *os.File, err error) {
		err = st.tracer.As(lv.creds, func() error {
			fd, err := unix.Openat(dir, name, flags|unix.O_CLOEXEC, 0o600)
			file = os.NewFile(uintptr(fd), name)
			return err
		})
		return file, err
	}
	to, err := open(dir.FD, draft, unix.O_WRONLY|unix.O_CREAT|unix.O_EXCL)
	if err != nil {
		return err
	}
	defer to.Close()
	made, err := state.NewFile(int(to.Fd()), dir.Path+"/"+draft)
	if err == nil {
		err = st.dir.Store(made, state.Entry{Full: label.Full{Label: l}})
	}
	if err == nil && contents {
		var from *os.File
		if from, err = open(st.hold.OwnFDs, strconv.Itoa(f.FD), unix.O_RDONLY); err == nil {
			_, err = io.Copy(to, from)
			from.Close()
		}
	}
	if err != nil {
		return err
	}
	return copyInode(f, made, uint32(f.Stat.Mode)&0o777)
}

// withdraw runs before a mapped file in a multilevel place rises to l. A mapping
// cannot be led to a copy, so the file itself goes to the level of l, and a copy
// of what it has held so far takes its name. If it cannot, it rises where it is.
func (st *Labels) withdraw(o *object.Object, l label.Label) {
	f, _, err := st.hold.FileAt(o.Disk.FD)
	own := st.tracer.Own()
	if err != nil || !l.IsLattice() || f.Stat.Nlink != 1 || f.Stat.Uid != own.User.FS || o.Append || !st.dir.IsMultilevel(f.Path) {
		return
	}
	lv, name := st.level(own, l), path.Base(f.Path)
	from, err := st.hold.OpenPath(path.Dir(f.Path))
	if err != nil || strings.HasPrefix(f.Path, lv.Path+"/") {
		return
	}
	to, err := lv.Directory(st.dir.Logical(from.Path))
	if err != nil || to.Stat.Mnt_id != f.Stat.Mnt_id {
		return
	}
	if lv.copyFile(f, from, o.Label, true) == nil && unix.Renameat2(from.FD, draft, from.FD, name, unix.RENAME_EXCHANGE) == nil {
		if unix.Renameat(from.FD, draft, to.FD, name) != nil {
			_ = unix.Renameat(from.FD, draft, from.FD, name) // back
		}
	}
	_ = unix.Unlinkat(from.FD, draft, 0) // if it is still there
}
