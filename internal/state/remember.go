package state

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"

	"golang.org/x/sys/unix"

	"ixlab/pkg/label"
)

// Remembered paths are a tree in the shape of the file system's, so nothing is
// read at the start, and a directory with none below it costs one look. A
// directory NAME is dNAME there, and the path of NAME itself is the symbolic
// link fNAME, whose text is an Entry.

const rememberedName = "remembered.1"

// memoryName returns a slash and what name is called in that tree.
func memoryName(kind rune, name string) string {
	if len(name) >= unix.NAME_MAX {
		return fmt.Sprintf("/h%c%x", kind, sha256.Sum256([]byte(name)))
	}
	return "/" + string(kind) + name
}

// unremembered reports whether an error means that nothing can have been noted there.
func unremembered(err error) bool {
	return errors.Is(err, unix.ENOENT) || errors.Is(err, unix.ENAMETOOLONG)
}

// A memory is a directory of the tree.
type memory struct {
	name   string
	misses atomic.Int32
	listed atomic.Pointer[listing]
}

// A listing is good until a path is next remembered.
type listing struct {
	notes uint64
	names map[string]bool // nil if there are too many
}

// memoryAt returns nil if the tree surely has no such directory.
func (d *Dir) memoryAt(name string) *memory {
	var s unix.Stat_t
	if d.fd < 0 || unremembered(unix.Fstatat(d.fd, name, &s, unix.AT_SYMLINK_NOFOLLOW)) {
		return nil
	}
	return &memory{name: name}
}

// lacks reports whether m surely holds no such entry. Once it has been asked
// often it is listed, which saves a system call for each file of a tree.
func (d *Dir) lacks(m *memory, entry string) bool {
	const often, most = 8, 4096
	notes, l := d.lock.page.notes.Load(), m.listed.Load()
	if l == nil || l.notes != notes {
		if m.misses.Add(1) < often {
			return false
		}
		l = &listing{notes: notes}
		names, err := d.list(m.name, most)
		if m.misses.Store(-int32(len(names))); err == nil && len(names) < most {
			l.names = make(map[string]bool, len(names))
			for _, name := range names {
				l.names[name] = true
			}
		}
		m.listed.Store(l)
	}
	return l.names != nil && !l.names[entry]
}

func (d *Dir) list(name string, most int) ([]string, error) {
	fd, err := unix.Openat(d.fd, name, unix.O_RDONLY|unix.O_DIRECTORY|unix.O_CLOEXEC, 0)
	if err != nil {
		return nil, err
	}
	dir := os.NewFile(uintptr(fd), name)
	defer dir.Close()
	return dir.Readdirnames(most)
}

// Remembered returns the label that an unlabelled file at a canonical path
// has from Remember: bottom if there is none, and NO with an error.
func (d *Dir) Remembered(path string) (label.Label, error) {
	if len(path) < 2 || path[0] != '/' {
		return label.Bottom, nil
	}
	dir, name := split(path)
	m := d.siteOf(dir).memory
	if m == nil {
		return label.Bottom, nil
	}
	if name = memoryName('f', name); d.lacks(m, name[1:]) {
		return label.Bottom, nil
	}
	memory := m.name + name
	var text [maxEntry + 1]byte
	var e Entry
	n, err := unix.Readlinkat(d.fd, memory, text[:])
	if unremembered(err) {
		return label.Bottom, nil
	} else if err == nil {
		e, err = Decode(text[:n])
	}
	if err != nil {
		return label.No, fmt.Errorf("%q in the state directory, which remembers this path: %w", memory, err)
	}
	return e.Label, nil
}

// Remember makes l the label of any unlabelled file that is found at a
// canonical path. Bottom forgets the path. The process must hold the lock.
func (d *Dir) Remember(path string, l label.Label) error {
	if old, err := d.Remembered(path); len(path) < 2 || path[0] != '/' || old == l && err == nil {
		return nil
	}
	names, memory := strings.Split(path[1:], "/"), rememberedName
	for _, name := range names[:len(names)-1] {
		memory += memoryName('d', name)
	}
	memory += memoryName('f', names[len(names)-1])
	if l == label.Bottom {
		return d.forgetPath(memory)
	}
	if err := d.notePath(memory, Entry{Full: label.Full{Label: l}}); err != nil {
		return fmt.Errorf("cannot remember its path in the state directory: %w", err)
	}
	return nil
}

func (d *Dir) notePath(memory string, e Entry) error {
	if err := e.storable(); err != nil {
		return err
	}
	defer d.lock.page.notes.Add(1)
	text := string(e.Encode())
	err := unix.Symlinkat(text, d.fd, memory)
	switch {
	case errors.Is(err, unix.ENOENT):
		if err = d.makeMemory(filepath.Dir(memory)); err == nil {
			err = unix.Symlinkat(text, d.fd, memory)
		}
	case errors.Is(err, unix.EEXIST):
		const next = rememberedName + "/next"
		_ = unix.Unlinkat(d.fd, next, 0) // a crash may have left it
		if err = unix.Symlinkat(text, d.fd, next); err == nil {
			err = unix.Renameat(d.fd, next, d.fd, memory)
		}
	}
	return err
}

// makeMemory makes a directory of the tree, for all who can read the state directory.
func (d *Dir) makeMemory(name string) error {
	if parent := filepath.Dir(name); parent != "." && d.memoryAt(parent) == nil {
		if err := d.makeMemory(parent); err != nil {
			return err
		}
	}
	defer d.lock.page.remembered.Add(1)
	if err := d.makeDirectory(name); err != nil {
		return err
	}
	return unix.Fchmodat(d.fd, name, 0o755, 0)
}

func (d *Dir) forgetPath(memory string) error {
	if err := unix.Unlinkat(d.fd, memory, 0); err != nil {
		return fmt.Errorf("cannot forget its path in the state directory: %w", err)
	}
	for dir := filepath.Dir(memory); dir != "." && unix.Unlinkat(d.fd, dir, unix.AT_REMOVEDIR) == nil; dir = filepath.Dir(dir) {
		d.lock.page.remembered.Add(1)
	}
	return nil
}

// Reconsider is Remember for a path that is remembered already.
func (d *Dir) Reconsider(path string, l label.Label) error {
	if old, _ := d.Remembered(path); old == label.Bottom { // a damaged one is NO
		return nil
	}
	return d.Remember(path, l)
}
