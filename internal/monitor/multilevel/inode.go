package multilevel

// A directory that both the public and a level have is found as the public one, so that
// it stays the same file. Its mode, times and attributes are read from the level's.

import (
	"golang.org/x/sys/unix"

	"ixlab/internal/kernel"
	"ixlab/internal/monitor/resolve"
	"ixlab/internal/state"
)

// Twin returns the directory of the caller's level that stands for the public directory t, or nil.
func (v View) Twin(t Target) (*state.File, error) {
	if !v.Layered() || !isDirectory(t.File) || !v.dir.IsMultilevel(t.File.Path) || v.inLevel(t.File.Path) {
		return nil, nil
	}
	if t.Entry != nil { // it may have moved since it was opened
		var err error
		t.File, _, err = v.hold.FileAt(t.File.FD)
		if err != nil {
			return nil, err
		}
	}
	own := v.counterpart(t.File.Path)
	if !isDirectory(own) {
		return nil, nil
	}
	// A caller that must rise to look at t will have another level by then.
	if err := v.labels.Current(t.Inode); err != nil || !t.Inode.Label.Join(t.OpenedUnder()).Leq(v.t.Process.Label) {
		return nil, err
	}
	_, err := v.caller.Enter(own.FD)
	return own, err
}

// Governs reports whether the mode of a public directory's twin is the one that counts.
// A twin belongs to the caller, and so cannot stand for the mode of somebody else's directory.
func (v View) Governs(public *unix.Statx_t) bool {
	return public.Uid == v.t.Creds.User.FS || v.t.Creds.Has(unix.CAP_FOWNER)
}

// Overlay changes s, the status of the public directory t, to what the caller is to see.
func (v View) Overlay(s *unix.Statx_t, t Target, twin *state.File) {
	own := &twin.Stat
	if v.Governs(s) {
		s.Mode, s.Uid, s.Gid = own.Mode, own.Uid, own.Gid
	}
	if own.Ctime.Sec > s.Ctime.Sec || own.Ctime.Sec == s.Ctime.Sec && own.Ctime.Nsec >= s.Ctime.Nsec {
		s.Atime, s.Mtime, s.Ctime = own.Atime, own.Mtime, own.Ctime
	}
	s.Nlink = links(t.File.FD, s.Nlink, twin)
}

// Renumber gives s, the status of the caller's copy t of an SQLite database, the numbers of the public file if the caller opened
// that before it rose. SQLite compares them with those that it saw then, and writes no more to a database that seems
// to have been replaced. Other programs compare them with what fstat says now, so other files keep their own.
func (v View) Renumber(s *unix.Statx_t, t Target, holds func(state.ID) bool) {
	if t.Entry != nil || t.Layers == nil || t.Layers.Own == nil || t.Layers.Public == nil || t.File.Type() != unix.S_IFREG {
		return
	}
	public, own := t.Layers.Public, t.Layers.Own.ID()
	opened := holds(own)
	openedEarly := opened && v.led[own] == v.t.Process.Serial || !opened && holds(public.ID())
	if openedEarly && isDatabase(t.Layers.Own) {
		s.Ino, s.Dev_major, s.Dev_minor = public.Stat.Ino, public.Stat.Dev_major, public.Stat.Dev_minor
	}
}

func isDatabase(f *state.File) bool {
	const magic = "SQLite format 3\x00"
	fd, err := unix.Open(kernel.FDPath(f.FD), unix.O_RDONLY|unix.O_NONBLOCK|unix.O_CLOEXEC, 0)
	if err != nil {
		return false
	}
	defer unix.Close(fd)
	var start [len(magic)]byte
	_, err = unix.Read(fd, start[:])
	return err == nil && string(start[:]) == magic
}

// links returns two more than the number of subdirectories that the caller sees. Where
// to count them would make stat slow it returns 1, which programs take for unknown.
func links(public int, count uint32, twin *state.File) uint32 {
	const unknown, largestCounted = 1, 4096 // bytes
	if count < 2 || twin.Stat.Size > largestCounted {
		return unknown
	}
	names, err := namesIn(twin.FD)
	if err != nil {
		return unknown
	}
	holdsDirectory := func(dir int, name string) bool {
		var s unix.Stat_t
		return unix.Fstatat(dir, name, &s, unix.AT_SYMLINK_NOFOLLOW) == nil && s.Mode&unix.S_IFMT == unix.S_IFDIR
	}
	for _, name := range names {
		if holdsDirectory(twin.FD, name) {
			count++
		}
		if holdsDirectory(public, name) { // whatever the twin has there takes its place
			count--
		}
	}
	return count
}

// Watched returns the directory that the caller is to watch in the place of t, or nil.
// A watch has one directory, and a raised process is to hear of what is done at its label.
func (v View) Watched(t Target) (*resolve.Place, error) {
	if !isDirectory(t.File) || !v.Shared(t.File, t.Inode) || !t.Inode.Label.Leq(v.t.Process.Label) {
		return nil, nil
	}
	return v.copyOf(t, ToChange, func(*state.File) bool { return true })
}

// Shown returns the path by which the caller knows a file, given the one that the kernel has for it.
func (v View) Shown(file string) string {
	if logical := v.dir.Logical(file); v.Layered() && v.inLevel(file) && v.dir.IsMultilevel(logical) {
		return logical
	}
	return file
}
