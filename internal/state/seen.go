package state

import (
	"bytes"
	"encoding/binary"
	"os"
	"runtime"
	"strconv"
	"sync/atomic"
	"unsafe"

	"golang.org/x/sys/unix"
)

// A session that is stopped cannot answer. But it has approved nothing that
// concerns a file whose label it has never read, so that file can rise without
// it. Each session therefore shares a table with a bit for each file that it
// has described or labelled. Files may share a bit, which errs towards asking.

const (
	seenSuffix = ".seen"
	seenMagic  = "ixlab seen 1\n\x00\x00\x00"
	seenOrder  = 19 // the table has 1<<seenOrder bits
)

// seenPage is the file sessions/ID.seen.
type seenPage struct {
	magic [len(seenMagic)]byte
	pid   uint32
	words [1 << seenOrder / 32]atomic.Uint32
}

const (
	seenSize  = int(unsafe.Sizeof(seenPage{}))
	seenWords = int64(unsafe.Offsetof(seenPage{}.words))
)

// seenTable keeps a page mapped for as long as it is reachable.
type seenTable struct{ *seenPage }

// seenBit leaves the device out, because an overlay gives one file two.
func seenBit(id ID) (word int, mask uint32) {
	n := id.Ino * 0x9e3779b97f4a7c15 >> (64 - seenOrder)
	return int(n / 32), 1 << (n % 32)
}

// see marks f. It comes before f's label is read, and so before the reader
// looks at the generation again: whoever takes the lock later finds the mark.
func (d *Dir) see(f *File) { d.seeID(f.ID()) }

func (d *Dir) seeID(id ID) {
	word, mask := seenBit(id)
	for t := d.seen.Load(); t != nil; t = d.seen.Load() {
		if t.words[word].Load()&mask == 0 {
			t.words[word].Or(mask)
		}
		if d.seen.Load() == t { // else share may have missed it
			return
		}
	}
}

// share moves d's table into a file. If that fails, as on a full disk, there
// is no file, and the session is always asked.
func (d *Dir) share(id string) {
	name := sessionsName + "/" + id + seenSuffix
	fd, err := d.openFile(name)
	if err != nil {
		return
	}
	defer unix.Close(fd)
	var mapping []byte
	// Written, not truncated to size: on a full disk a store into a hole is SIGBUS.
	if n, _ := unix.Pwrite(fd, make([]byte, seenSize), 0); n == seenSize {
		mapping, _ = unix.Mmap(fd, 0, seenSize, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_SHARED)
	}
	if mapping == nil {
		_ = unix.Unlinkat(d.fd, name, 0) // without its magic it counts for nothing anyway
		return
	}
	t := &seenTable{(*seenPage)(unsafe.Pointer(&mapping[0]))}
	runtime.AddCleanup(t, func(b []byte) { _ = unix.Munmap(b) }, mapping)
	old := d.seen.Swap(t)
	for i := range old.words {
		if bits := old.words[i].Load(); bits != 0 {
			t.words[i].Or(bits)
		}
	}
	t.pid = uint32(os.Getpid())
	copy(t.magic[:], seenMagic)
	runtime.KeepAlive(old)
	runtime.KeepAlive(t)
}

// glimpse returns a session's process ID, or 0, and whether it may have read
// the label of any of the files.
func (d *Dir) glimpse(id string, files []ID) (pid int, seen bool) {
	f, err := os.Open(d.join(sessionsName + "/" + id + seenSuffix))
	if err != nil {
		return 0, true
	}
	defer f.Close()
	var head [seenWords]byte
	if _, err := f.ReadAt(head[:], 0); err != nil || string(head[:len(seenMagic)]) != seenMagic {
		return 0, true
	}
	pid = int(binary.NativeEndian.Uint32(head[len(seenMagic):]))
	for _, file := range files {
		var bits [4]byte
		word, mask := seenBit(file)
		if _, err := f.ReadAt(bits[:], seenWords+4*int64(word)); err != nil || binary.NativeEndian.Uint32(bits[:])&mask != 0 {
			return pid, true
		}
	}
	return pid, false
}

// stopped reports whether a signal or a debugger has stopped a process.
func stopped(pid int) bool {
	stat, _ := os.ReadFile("/proc/" + strconv.Itoa(pid) + "/stat")
	state := stat[bytes.LastIndexByte(stat, ')')+1:]
	return bytes.HasPrefix(state, []byte(" T")) || bytes.HasPrefix(state, []byte(" t"))
}

// unconcerned reports whether a session is stopped, and has nothing to hear
// about the files. With no files, it may be concerned in any way.
func (d *Dir) unconcerned(id string, files []ID) bool {
	if len(files) == 0 {
		return false
	}
	pid, seen := d.glimpse(id, files)
	return !seen && stopped(pid)
}
