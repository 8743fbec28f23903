package multilevel

// Making, removing and renaming. A public name that the caller removes is hidden by
// a mark in its level: a symbolic link with the text state.Removed.

import (
	"cmp"
	"os"
	"path"

	"golang.org/x/sys/unix"

	"ixlab/internal/monitor/resolve"
	"ixlab/internal/state"
	"ixlab/pkg/label"
)

// Made notes that the caller has made f.
func (v View) Made(f *state.File) {
	if p := v.t.Process; v.dataOnly && p.Label == label.Bottom && v.dir.IsMultilevel(f.Path) {
		v.makers.note(f.ID(), p.Serial)
	}
}

// OwnDirectory moves a place to the caller's level, before a name is written there.
func (v View) OwnDirectory(at *resolve.Place) error {
	if at.Layers == nil {
		return nil
	}
	judged := at.DirFD
	if twin := v.counterpart(at.Dir.Path); isDirectory(twin) && v.Governs(at.Dir.Stat) && v.dir.IsMultilevel(at.Dir.Path) {
		judged = twin.FD
	}
	if err := v.tracer.Access(v.t.Creds, judged, unix.W_OK); err != nil {
		return err
	}
	if err := v.caller.MayMakeIn(at.Dir); err != nil {
		return err
	}
	dir, err := v.level().Directory(path.Dir(at.Layers.Path))
	if err == nil {
		at.DirFD = dir.FD
		at.Dir, err = v.caller.Enter(dir.FD)
	}
	return err
}

// OwnName is OwnDirectory for a name that a file is about to be given.
func (v View) OwnName(at *resolve.Place) error {
	if err := v.OwnDirectory(at); err != nil || at.Layers == nil {
		return err
	}
	at.File = at.Layers.Own
	if at.Layers.Removed && resolve.IsRemoved(at.DirFD, at.Last) {
		return unix.Unlinkat(at.DirFD, at.Last, 0)
	}
	return nil
}

// MadeDirectory hides what is in a public directory that the caller has removed and made anew.
func (v View) MadeDirectory(at *resolve.Place) error {
	if at.Layers == nil || !isDirectory(at.Layers.Public) {
		return nil
	}
	names, err := namesIn(at.Layers.Public.FD)
	for _, name := range names {
		if err == nil {
			err = unix.Symlinkat(state.Removed, at.DirFD, at.Last+"/"+name)
		}
	}
	return err
}

// Remove is unlinkat, for any place that OwnDirectory has seen to.
func (v View) Remove(at *resolve.Place, flags int) error {
	l := at.Layers
	if l != nil && isDirectory(at.File) {
		if err := v.dropMarks(at); err != nil {
			return err
		}
	}
	if l == nil || l.Own != nil {
		if err := v.tracer.As(v.t.Creds, func() error { return unix.Unlinkat(at.DirFD, at.LastName(), flags) }); err != nil {
			return err
		}
	}
	return v.HidePublic(at)
}

// dropMarks takes the marks out of a directory in which the caller sees nothing.
func (v View) dropMarks(at *resolve.Place) error {
	entries, err := v.entriesOf(at.File)
	if err != nil || len(entries) > 2 {
		return cmp.Or(err, error(unix.ENOTEMPTY))
	}
	if own := at.Layers.Own; own != nil {
		names, _ := namesIn(own.FD) // what is left makes the removal fail
		for _, name := range names {
			if resolve.IsRemoved(own.FD, name) {
				_ = unix.Unlinkat(own.FD, name, 0)
			}
		}
	}
	return nil
}

// HidePublic follows the removal of a name from a level. Where names are not
// data, a lock or temporary file that the caller made before it rose really goes.
func (v View) HidePublic(at *resolve.Place) error {
	if at.Layers == nil || at.Layers.Public == nil {
		return nil
	}
	public := at.Layers.Public
	if v.makers[public.ID()] == v.t.Process.Serial {
		if dir, err := v.hold.OpenPath(path.Dir(public.Path)); err == nil {
			return v.tracer.As(v.t.Creds, func() error { return unix.Unlinkat(dir.FD, at.Last, 0) })
		}
	}
	if err := unix.Symlinkat(state.Removed, at.DirFD, at.Last); err != unix.EEXIST { // a file renamed to itself
		return err
	}
	return nil
}

// BeforeRename moves both places to the caller's level, if they are multilevel. A public
// directory cannot be moved at one level alone, so programs are told to copy it.
func (v View) BeforeRename(old, at *resolve.Place, exchange bool) error {
	for _, l := range [...]*resolve.Layers{old.Layers, at.Layers} {
		if l != nil && exchange {
			return unix.EINVAL
		} else if l != nil && isDirectory(l.Public) {
			return unix.EXDEV
		}
	}
	if l := old.Layers; l != nil && l.Own == nil {
		inode, err := v.caller.Inode(*old)
		if err != nil {
			return err
		}
		if kind := old.File.Type(); kind != unix.S_IFREG && kind != unix.S_IFLNK || !inode.Label.Leq(v.t.Process.Ceiling) || inode.Sealed {
			return unix.EXDEV
		}
		public := Target{Place: *old, Inode: inode}
		if err := v.OwnDirectory(old); err != nil {
			return err
		}
		own, err := v.copyOf(public, ToRename, func(*state.File) bool { return true })
		if err != nil {
			return err
		}
		*old = *own
	}
	return v.OwnName(at)
}

// namesIn lists a directory with the monitor's rights.
func namesIn(dir int) ([]string, error) {
	fd, err := unix.Openat(dir, ".", unix.O_RDONLY|unix.O_DIRECTORY|unix.O_CLOEXEC, 0)
	if err != nil {
		return nil, err
	}
	f := os.NewFile(uintptr(fd), "")
	defer f.Close()
	return f.Readdirnames(-1)
}
