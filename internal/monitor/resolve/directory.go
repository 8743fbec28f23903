// Package resolve turns a path into a Place, which holds descriptors, and has its caller check each
// directory on the way. It also knows what the files of /proc reveal.
package resolve

import (
	"errors"
	"path"
	"strings"
	"time"

	"golang.org/x/sys/unix"

	"ixlab/internal/monitor/family"
	"ixlab/internal/monitor/hold"
	"ixlab/internal/monitor/ledger"
	"ixlab/internal/monitor/object"
	"ixlab/internal/monitor/store"
	"ixlab/internal/monitor/tracee"
	"ixlab/internal/state"
	"ixlab/pkg/label"
)

// Resolver remembers the labels of directories, and of those above them, for
// as long as any label is trusted. A file is judged by the directory that it was
// really opened in; the paths here serve to find parents, and what is missing.
type Resolver struct {
	terms  object.Terms
	hold   *hold.Event
	tracer *tracee.Tracer
	world  *object.World
	ledger *ledger.Book
	labels *store.Labels
	family *family.Tree

	directories   map[directoryKey]*object.Directory
	named         map[string]*object.Directory // the same, by path
	epoch         uint64
	period        uint64 // counts the times that what is known has expired
	began         time.Duration
	expires       time.Duration
	procDevices   map[uint64]bool
	mappedDevices map[uint64]uint64        // what /proc/PID/maps calls each
	lostNames     map[state.ID]label.Label // see loseNames
}

// New returns one that knows no directory yet.
func New(h *hold.Event, tr *tracee.Tracer, wo *object.World, b *ledger.Book, st *store.Labels, fam *family.Tree) *Resolver {
	return &Resolver{
		terms: wo.Terms, hold: h, tracer: tr, world: wo, ledger: b, labels: st, family: fam,
		directories: map[directoryKey]*object.Directory{}, named: map[string]*object.Directory{}, procDevices: map[uint64]bool{},
		mappedDevices: map[uint64]uint64{}, lostNames: map[state.ID]label.Label{},
	}
}

// ForgetDirectories precedes a change to where directories are, or to who may enter them.
func (rs *Resolver) ForgetDirectories() { clear(rs.directories) }

const levelsInALife = 10

type directoryKey struct {
	mount uint64
	id    state.ID
}

// mostDirectories bounds what is remembered from one period to the next.
const mostDirectories = 4096

func (rs *Resolver) ageDirectories() {
	epoch := rs.labels.Epoch()
	if epoch == rs.epoch && rs.hold.Now() < rs.expires {
		return
	}
	if epoch != rs.epoch || max(len(rs.directories), len(rs.named)) > mostDirectories {
		clear(rs.directories)
		clear(rs.named)
	}
	rs.epoch, rs.period, rs.began, rs.expires = epoch, rs.period+1, rs.hold.Now(), rs.hold.Now()+store.LabelLife
}

// stillKnows reports whether what was learnt of a directory can be used as it is.
func (rs *Resolver) stillKnows(d *object.Directory) bool {
	rs.ageDirectories()
	return d != nil && !d.Proc && rs.directories[directoryKey{d.Stat.Mnt_id, d.Disk.ID}] == d && (d.Period == rs.period || rs.renew(d))
}

// renew trusts d for another period if its path still leads to it, and its label is the same.
func (rs *Resolver) renew(d *object.Directory) bool {
	if d.Parent != nil && !rs.stillKnows(d.Parent) || !rs.unchanged(d) && !rs.sameLabel(d) {
		return false
	}
	rs.trust(d)
	return true
}

func (rs *Resolver) unchanged(d *object.Directory) bool {
	now := state.File{}
	return d.Settled && unix.Statx(unix.AT_FDCWD, d.Path, unix.AT_SYMLINK_NOFOLLOW|unix.AT_NO_AUTOMOUNT, state.StatxMask, &now.Stat) == nil &&
		now.ID() == d.Disk.ID && now.Stat.Mnt_id == d.Stat.Mnt_id && now.Stat.Ctime == d.Stat.Ctime
}

// sameLabel spares learning anew all that lies below a directory which is in use.
func (rs *Resolver) sameLabel(d *object.Directory) bool {
	if d.Disk.Remote {
		return false
	}
	epoch := rs.epoch
	f, err := rs.hold.Reopen(d.Path, d.Disk.ID)
	if err != nil || f.Stat.Mnt_id != d.Stat.Mnt_id {
		return false
	}
	now := rs.labels.OnDisk(f)
	if rs.labels.Reread(now) != nil || now.File != d.File || now.Disk.Info.Entry != d.Disk.Info.Entry || epoch != rs.labels.Epoch() {
		return false
	}
	d.Stat, d.Settled = &f.Stat, settled(f)
	return true
}

// trust is for the rest of the period. To learn a deep directory again takes all
// those above it, so that makes the period longer.
func (rs *Resolver) trust(d *object.Directory) {
	d.Period = rs.period
	rs.expires = max(rs.expires, rs.began+store.LabelLife*time.Duration(strings.Count(d.Path, "/")/levelsInALife))
}

// settled reports whether any later change to f will show in its ctime. A file system
// with no device may be a server's, and some keep the time only to two seconds.
func settled(f *state.File) bool {
	return f.Stat.Dev_major != 0 && time.Now().Unix()-f.Stat.Ctime.Sec > 2
}

// directoryAt describes the directory that fd names.
func (rs *Resolver) directoryAt(fd int) (*object.Directory, error) {
	f := state.File{FD: fd}
	if err := rs.hold.Examine(&f); err != nil {
		return nil, err
	}
	return rs.directoryOf(&f)
}

// directoryOf is directoryAt for one that has been examined.
func (rs *Resolver) directoryOf(f *state.File) (*object.Directory, error) {
	rs.ageDirectories()
	if f.Type() != unix.S_IFDIR {
		return nil, unix.ENOTDIR
	}
	key := directoryKey{f.Stat.Mnt_id, f.ID()}
	if d := rs.directories[key]; d != nil && d.Stat.Ctime == f.Stat.Ctime && rs.stillKnows(d) {
		return d, nil
	}
	epoch := rs.epoch
	d, err := rs.learnDirectory(f)
	if err == nil && !d.Proc && epoch == rs.labels.Epoch() { // else another session may have moved it
		rs.directories[key] = d
		rs.trust(d)
		if d.Stat.Nlink > 0 && !strings.HasSuffix(d.Path, hold.TooDeep) {
			rs.named[d.Path] = d
		}
	}
	return d, err
}

// Recall returns the directory that fd names, which is remembered at known, or nil if it has no path that leads to it.
func (rs *Resolver) Recall(known **object.Directory, fd int) *object.Directory {
	if !rs.stillKnows(*known) {
		d, err := rs.directoryAt(fd)
		if err != nil {
			return nil
		}
		*known = d
	}
	if d := *known; rs.named[d.Path] == d {
		return d
	}
	return nil
}

// Recognise is Recall for a directory that has been examined, and is remembered nowhere else.
func (rs *Resolver) Recognise(f *state.File) *object.Directory {
	if d, err := rs.directoryOf(f); err == nil && rs.named[d.Path] == d {
		return d
	}
	return nil
}

func (rs *Resolver) learnDirectory(known *state.File) (*object.Directory, error) {
	f := new(*known)
	_, err := rs.hold.Name(f)
	if err != nil {
		return nil, err
	}
	d := &object.Directory{Object: rs.world.Public, Path: f.Path, Stat: &f.Stat, Proc: rs.InProc(f), Settled: settled(f)}
	if d.Proc { // the walker checks a process's directories as it goes
		return d, nil
	}
	if f.Path != "/" && !rs.isLevel(f.Path) {
		d.Parent, err = rs.parentOf(f)
		if err != nil {
			return nil, err
		}
		d.Guard = d.Parent.Guard
	}
	d.Object = rs.labels.OnDisk(f)
	if err := rs.labels.Reread(d.Object); err != nil {
		return nil, err
	}
	if d.Label != label.Bottom || d.Sealed || d.Disk.Info.Poison != 0 {
		d.Guard = d
	}
	return d, nil
}

func (rs *Resolver) parentOf(f *state.File) (*object.Directory, error) {
	if parent := rs.named[path.Dir(f.Path)]; f.Stat.Nlink > 0 && !strings.HasSuffix(f.Path, hold.TooDeep) && rs.stillKnows(parent) {
		return parent, nil
	}
	how := unix.OpenHow{Flags: unix.O_DIRECTORY}
	fd, err := rs.hold.Lookup(f.FD, "..", how, hold.AsMonitor)
	if err != nil && !hold.Again(err) { // f is not searchable
		fd, err = rs.hold.Lookup(unix.AT_FDCWD, path.Dir(f.Path), how, hold.AsMonitor)
	}
	if hold.Again(err) {
		return nil, err
	} else if err != nil {
		return nil, unix.EACCES
	}
	if up, err := rs.hold.NewFile(fd, ""); err == nil && up.ID() == f.ID() && up.Stat.Mnt_id == f.Stat.Mnt_id {
		return nil, errors.New("a directory lies outside the root")
	}
	return rs.directoryAt(fd)
}

// InProc reports whether f is on a proc file system.
func (rs *Resolver) InProc(f *state.File) bool {
	if f.Stat.Dev_major != 0 || rs.hold.Remote(f.ID()) {
		return false
	}
	proc, known := rs.procDevices[f.ID().Dev]
	if !known {
		var fs unix.Statfs_t
		proc = unix.Fstatfs(f.FD, &fs) != nil || fs.Type == unix.PROC_SUPER_MAGIC
		rs.procDevices[f.ID().Dev] = proc
	}
	return proc
}

// NearestDirectory returns the innermost directory above a path that the monitor can reach.
func (rs *Resolver) NearestDirectory(file string) (*object.Directory, error) {
	for {
		file = path.Dir(file)
		if d := rs.named[file]; rs.stillKnows(d) {
			return d, nil
		}
		fd, err := rs.hold.Lookup(unix.AT_FDCWD, file, unix.OpenHow{Flags: unix.O_DIRECTORY}, hold.AsMonitor)
		if err == nil {
			return rs.directoryAt(fd)
		}
		if file == "/" || err != unix.ENOENT && err != unix.ENOTDIR && err != unix.EACCES {
			return nil, err
		}
	}
}

// InodeAt returns the object for the inode of a file that a path led to.
func (rs *Resolver) InodeAt(f *state.File) *object.Object {
	switch t := f.Type(); {
	case f.Path == "" || t == unix.S_IFCHR || t == unix.S_IFBLK:
		return rs.world.Public
	case rs.InProc(f):
		return rs.ProcObject(f.Path)
	case t == unix.S_IFLNK:
		return rs.world.Public
	}
	return rs.labels.OnDisk(f)
}

// Refresh makes o's label current.
func (rs *Resolver) Refresh(o *object.Object) error {
	if o.Proc != nil {
		return rs.refreshProc(o)
	}
	return rs.labels.Current(o)
}
