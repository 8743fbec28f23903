package monitor

import (
	"errors"
	"fmt"
	"path"
	"strings"
	"time"

	"golang.org/x/sys/unix"

	"ixlab/pkg/label"
	"ixlab/pkg/state"
)

// resolver remembers the labels of directories, and of those above them, for
// as long as any label is trusted. A file is judged by the directory that it was
// really opened in; the paths here serve to find parents, and what is missing.
type resolver struct {
	rootFD, ownFDs int
	startedIn      string // labsh's working directory
	umask          int

	directories   map[directoryKey]*directory
	named         map[string]*directory // the same, by path
	generation    uint64
	expires       time.Duration
	procDevices   map[uint64]bool
	mappedDevices map[uint64]uint64        // what /proc/PID/maps calls each
	lostNames     map[state.ID]label.Label // see loseNames
}

type directoryKey struct {
	mount uint64
	id    state.ID
}

// A directory knows which of those at or above it RD has to check.
type directory struct {
	*object
	path   string
	stat   *unix.Statx_t
	parent *directory
	guard  *directory // the nearest that is labelled, or poisoned
	proc   bool
}

func (m *monitor) initResolver() (err error) {
	const flags = unix.O_PATH | unix.O_DIRECTORY | unix.O_CLOEXEC
	if m.rootFD, err = unix.Open("/", flags, 0); err != nil {
		return err
	}
	if m.ownFDs, err = unix.Open("/proc/self/fd", flags, 0); err != nil {
		return fmt.Errorf("/proc is not mounted: %w", err)
	}
	m.startedIn, _ = unix.Getwd() // without it, messages give whole paths
	m.mappedDevices, m.lostNames = map[uint64]uint64{}, map[state.ID]label.Label{}
	m.named = map[string]*directory{}
	m.directories, m.procDevices = map[directoryKey]*directory{}, map[uint64]bool{}
	return nil
}

func (m *monitor) ageDirectories() {
	if generation := m.dir.Generation(); generation != m.generation || m.now >= m.expires {
		clear(m.directories)
		clear(m.named)
		m.generation, m.expires = generation, m.now+labelLife
	}
}

// stillKnows reports whether what was learnt of a directory can be used as it is.
func (m *monitor) stillKnows(d *directory) bool {
	m.ageDirectories()
	return d != nil && !d.proc && m.directories[directoryKey{d.stat.Mnt_id, d.disk.id}] == d
}

// directoryAt describes the directory that fd names.
func (m *monitor) directoryAt(fd int) (*directory, error) {
	m.ageDirectories()
	f := state.File{FD: fd}
	if err := f.Refresh(); err != nil {
		return nil, err
	}
	if f.Type() != unix.S_IFDIR {
		return nil, unix.ENOTDIR
	}
	key := directoryKey{f.Stat.Mnt_id, f.ID()}
	if d := m.directories[key]; d != nil && d.stat.Ctime == f.Stat.Ctime {
		return d, nil
	}
	generation := m.generation
	d, err := m.learnDirectory(&f)
	if err == nil && !d.proc && generation == m.dir.Generation() { // else another session may have moved it
		m.directories[key] = d
		if d.stat.Nlink > 0 && !strings.HasSuffix(d.path, tooDeep) {
			m.named[d.path] = d
		}
	}
	return d, err
}

func (m *monitor) learnDirectory(known *state.File) (*directory, error) {
	f := new(*known)
	_, err := m.name(f)
	if err != nil {
		return nil, err
	}
	d := &directory{object: m.public, path: f.Path, stat: &f.Stat, proc: m.inProc(f)}
	if d.proc { // the walker checks a process's directories as it goes
		return d, nil
	}
	if f.Path != "/" {
		if d.parent, err = m.parentOf(f); err != nil {
			return nil, err
		}
		d.guard = d.parent.guard
	}
	d.object = m.onDisk(f)
	if err := m.reread(d.object); err != nil {
		return nil, err
	}
	if d.Label != label.Bottom || d.Sealed || d.disk.info.Poison != 0 {
		d.guard = d
	}
	return d, nil
}

func (m *monitor) parentOf(f *state.File) (*directory, error) {
	if parent := m.named[path.Dir(f.Path)]; f.Stat.Nlink > 0 && !strings.HasSuffix(f.Path, tooDeep) && m.stillKnows(parent) {
		return parent, nil
	}
	const flags = unix.O_PATH | unix.O_DIRECTORY | unix.O_CLOEXEC
	fd, err := m.keep(unix.Openat(f.FD, "..", flags, 0))
	if err != nil { // f is not searchable
		fd, err = m.keep(unix.Open(path.Dir(f.Path), flags, 0))
	}
	if err != nil {
		return nil, unix.EACCES
	}
	if up, err := state.NewFile(fd, ""); err == nil && up.ID() == f.ID() && up.Stat.Mnt_id == f.Stat.Mnt_id {
		return nil, errors.New("a directory lies outside the root")
	}
	return m.directoryAt(fd)
}

func (m *monitor) inProc(f *state.File) bool {
	if f.Stat.Dev_major != 0 {
		return false
	}
	proc, known := m.procDevices[f.ID().Dev]
	if !known {
		var fs unix.Statfs_t
		proc = unix.Fstatfs(f.FD, &fs) != nil || fs.Type == unix.PROC_SUPER_MAGIC
		m.procDevices[f.ID().Dev] = proc
	}
	return proc
}

// above returns the next directory up that RD has to check.
func (d *directory) above() *directory {
	if d.parent == nil {
		return nil
	}
	return d.parent.guard
}

// protection returns the join of the labels at and above d, or nil for bottom.
func (d *directory) protection() *object {
	var joined *object
	for g := d.guard; g != nil; g = g.above() {
		if joined == nil && g.Label != label.Bottom {
			joined = new(*g.object)
		} else if joined != nil {
			joined.Label = joined.Label.Join(g.Label)
		}
	}
	return joined
}

func (d *directory) child(name string) string {
	return strings.TrimSuffix(d.path, "/") + "/" + name
}

// nearestDirectory returns the innermost directory above a path that the monitor can reach.
func (m *monitor) nearestDirectory(file string) (*directory, error) {
	for {
		file = path.Dir(file)
		if d := m.named[file]; m.stillKnows(d) {
			return d, nil
		}
		fd, err := m.keep(unix.Open(file, unix.O_PATH|unix.O_DIRECTORY|unix.O_CLOEXEC, 0))
		if err == nil {
			return m.directoryAt(fd)
		}
		if file == "/" || err != unix.ENOENT && err != unix.ENOTDIR && err != unix.EACCES {
			return nil, err
		}
	}
}

// tooDeep ends the path of a directory that the kernel cannot name.
const tooDeep = "/..."

// deepPath returns as much of such a directory's path as the tables could match.
func (m *monitor) deepPath(fd int) (string, error) {
	up, err := m.keep(unix.Openat(fd, "..", unix.O_PATH|unix.O_DIRECTORY|unix.O_CLOEXEC, 0))
	if err != nil {
		return "", unix.ENAMETOOLONG
	}
	parent, err := m.directoryAt(up)
	if err != nil {
		return "", err
	}
	return strings.TrimSuffix(parent.path, tooDeep) + tooDeep, nil
}
