package calls

// Removing, renaming and listing in a multilevel place.

import (
	"cmp"
	"encoding/binary"
	"hash/crc32"
	"maps"
	"os"
	"path"
	"slices"

	"golang.org/x/sys/unix"

	"ixlab/internal/monitor/flow"
	"ixlab/internal/monitor/hold"
	"ixlab/internal/monitor/resolve"
	"ixlab/pkg/state"
)

// removeAt is unlinkat, for a place that ownDirectory has seen to.
func (c *call) removeAt(at *resolve.Place, flags int) error {
	l := at.Layers
	if l != nil && isDirectory(at.File) {
		if err := c.emptyDirectory(at); err != nil {
			return err
		}
	}
	if l == nil || l.Own != nil {
		if err := c.asCaller(func() error { return unix.Unlinkat(at.DirFD, at.LastName(), flags) }); err != nil {
			return err
		}
	}
	return c.hidePublic(at)
}

// emptyDirectory takes the marks out of a directory in which the caller sees nothing.
func (c *call) emptyDirectory(at *resolve.Place) error {
	entries, err := c.entriesOf(at.File)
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

// hidePublic follows the removal of a name from a level. Where names are not
// data, a lock or temporary file that the caller made before it rose really goes.
func (c *call) hidePublic(at *resolve.Place) error {
	if at.Layers == nil || at.Layers.Public == nil {
		return nil
	}
	public := at.Layers.Public
	if c.levels.makers[public.ID()] == c.P.Serial {
		if dir, err := c.hold.OpenPath(path.Dir(public.Path)); err == nil {
			return c.asCaller(func() error { return unix.Unlinkat(dir.FD, at.Last, 0) })
		}
	}
	if err := unix.Symlinkat(state.Removed, at.DirFD, at.Last); err != unix.EEXIST { // a file renamed to itself
		return err
	}
	return nil
}

// ownNames prepares a rename. A public directory cannot be moved at one level
// alone, so programs are told to copy it.
func (c *call) ownNames(old, at *resolve.Place, exchange bool) error {
	for _, l := range [...]*resolve.Layers{old.Layers, at.Layers} {
		if l != nil && exchange {
			return unix.EINVAL
		} else if l != nil && isDirectory(l.Public) {
			return unix.EXDEV
		}
	}
	if l := old.Layers; l != nil && l.Own == nil {
		t, err := c.targetOf(*old)
		if err != nil {
			return err
		}
		if kind := t.File.Type(); kind != unix.S_IFREG && kind != unix.S_IFLNK || !t.inode.Label.Leq(c.P.Ceiling) || t.inode.Sealed {
			return unix.EXDEV
		}
		if err := c.ownDirectory(old); err != nil {
			return err
		}
		if t, err = c.ownCopy(&t, true, c.movedAt(&t), nil); err != nil {
			return err
		}
		*old = t.Place
	}
	return c.ownName(at)
}

// A merged listing is in the order of its names' sums, and the seek pointer holds
// the next sum, above firstPosition. So names can come and go between calls.
const (
	firstPosition = 1 << 30
	positions     = 1 << 29
)

func positionOf(name string) int64 {
	return firstPosition + int64(crc32.ChecksumIEEE([]byte(name))%positions)
}

// sysGetdents is a read, which the monitor makes if the caller's level has a say in it.
func sysGetdents(c *call) answer {
	e, err := c.read(c.int(0), flow.AtPointer)
	if err != nil || !c.labels.Layers(c.P) || e.FileType != unix.S_IFDIR || !c.dir.IsMultilevel(e.In.Name) {
		return unless(err)
	}
	fd, err := c.tracer.Borrow(c.T.Task, c.int(0))
	if err != nil {
		return done(err)
	}
	from, err := unix.Seek(fd, 0, unix.SEEK_CUR)
	if err != nil || from != 0 && (from < firstPosition || from > firstPosition+positions) { // it began before it rose
		return unless(err)
	}
	dir, _, err := c.hold.FileAt(fd)
	if err != nil {
		return done(err)
	}
	entries, err := c.entriesOf(dir)
	if err != nil {
		return done(err)
	}
	c.listener.Pin(c.id)
	out, next, err := pack(entries, from, int(uint32(c.args[2])))
	if err == nil {
		err = c.store(c.args[1], out)
	}
	if err == nil {
		_, err = unix.Seek(fd, next, unix.SEEK_SET)
	}
	return result(len(out), err)
}

// The offsets of the fields of struct linux_dirent64.
const direntNext, direntLength, direntType, direntName = 8, 16, 18, 19

// pack returns as many entries, from a position on, as fit.
func pack(entries map[string][]byte, from int64, room int) (out []byte, next int64, err error) {
	byPosition := map[int64][]byte{}
	for name, entry := range entries {
		if at := positionOf(name); at >= from {
			binary.NativeEndian.PutUint64(entry[direntNext:], uint64(at+1))
			byPosition[at] = append(byPosition[at], entry...)
		}
	}
	for _, at := range slices.Sorted(maps.Keys(byPosition)) {
		if len(out)+len(byPosition[at]) <= room {
			out = append(out, byPosition[at]...)
		} else if out == nil {
			return nil, at, unix.EINVAL
		} else {
			return out, at, nil
		}
	}
	return out, firstPosition + positions, nil
}

// entriesOf returns by name what the caller is to find in a directory.
func (c *call) entriesOf(dir *state.File) (map[string][]byte, error) {
	entries := map[string][]byte{}
	err := c.addEntries(entries, dir)
	own, missing := c.hold.OpenPath(c.labels.LevelOf(c.T).Path + c.dir.Logical(dir.Path))
	if err != nil || missing != nil || !isDirectory(own) || own.ID() == dir.ID() {
		return entries, err
	}
	if _, err := c.seek().Enter(own.FD); err != nil {
		return nil, err
	}
	return entries, c.addEntries(entries, own)
}

func (c *call) addEntries(entries map[string][]byte, dir *state.File) error {
	fd, err := c.hold.Keep(unix.Openat(dir.FD, ".", unix.O_RDONLY|unix.O_DIRECTORY|unix.O_CLOEXEC, 0))
	for buffer := c.hold.Buffer(hold.Chunk); err == nil; {
		var n int
		if n, err = unix.Getdents(fd, buffer); n <= 0 {
			break
		}
		for rest := slices.Clone(buffer[:n]); len(rest) > 0; {
			entry := rest[:binary.NativeEndian.Uint16(rest[direntLength:])]
			rest = rest[len(entry):]
			name, kind := unix.ByteSliceToString(entry[direntName:]), entry[direntType]
			if (kind == unix.DT_LNK || kind == unix.DT_UNKNOWN) && resolve.IsRemoved(fd, name) {
				delete(entries, name)
			} else if old := entries[name]; old == nil || old[direntType] != unix.DT_DIR || kind != unix.DT_DIR {
				entries[name] = entry
			}
		}
	}
	return err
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
