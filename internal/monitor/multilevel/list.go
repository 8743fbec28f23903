package multilevel

import (
	"encoding/binary"
	"hash/crc32"
	"maps"
	"slices"

	"golang.org/x/sys/unix"

	"ixlab/internal/monitor/hold"
	"ixlab/internal/monitor/object"
	"ixlab/internal/monitor/resolve"
	"ixlab/internal/state"
)

// A merged listing is in the order of its names' sums, and the seek pointer holds
// the next sum, above firstPosition. So names can come and go between calls.
const (
	firstPosition = 1 << 30
	positions     = 1 << 29
)

func positionOf(name string) int64 {
	return firstPosition + int64(crc32.ChecksumIEEE([]byte(name))%positions)
}

// Merges reports whether the caller's level has a say in the listing of e.
func (v View) Merges(e *object.Entry) bool {
	return v.Layered() && e.FileType == unix.S_IFDIR && e.In.Disk != nil && v.dir.IsMultilevel(e.In.Disk.Path)
}

// A Batch is the answer to one getdents64.
type Batch struct {
	Entries []byte
	Next    int64 // where the seek pointer is to be once they have been given
}

// List returns as much of the merged listing of the open directory fd as fits in room.
// It returns nil for a listing that the caller began before it rose, which the kernel continues.
func (v View) List(fd, room int) (*Batch, error) {
	from, err := unix.Seek(fd, 0, unix.SEEK_CUR)
	if err != nil || from != 0 && (from < firstPosition || from > firstPosition+positions) {
		return nil, err
	}
	dir, _, err := v.hold.FileAt(fd)
	if err != nil {
		return nil, err
	}
	entries, err := v.entriesOf(dir)
	if err != nil {
		return nil, err
	}
	b := new(Batch)
	b.Entries, b.Next, err = pack(entries, from, room)
	return b, err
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
func (v View) entriesOf(dir *state.File) (map[string][]byte, error) {
	entries := map[string][]byte{}
	err := v.addEntries(entries, dir)
	own := v.counterpart(dir.Path)
	if err != nil || !isDirectory(own) || own.ID() == dir.ID() {
		return entries, err
	}
	if _, err := v.caller.Enter(own.FD); err != nil {
		return nil, err
	}
	return entries, v.addEntries(entries, own)
}

func (v View) addEntries(entries map[string][]byte, dir *state.File) error {
	fd, err := v.hold.Keep(unix.Openat(dir.FD, ".", unix.O_RDONLY|unix.O_DIRECTORY|unix.O_CLOEXEC, 0))
	for buffer := v.hold.Buffer(hold.Chunk); err == nil; {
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
