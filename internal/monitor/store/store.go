// Package store reads and writes the labels of files on disk, tells other sessions of
// a rise, and knows which files are ixlab's own.
package store

import (
	"cmp"
	"fmt"
	"os"
	"strings"
	"time"

	"golang.org/x/sys/unix"

	"ixlab/internal/audit"
	"ixlab/internal/kernel"
	"ixlab/internal/monitor/hold"
	"ixlab/internal/monitor/object"
	"ixlab/internal/monitor/tracee"
	"ixlab/internal/state"
	"ixlab/pkg/label"
)

// Labels reads and writes the labels of files on disk.
type Labels struct {
	dir    *state.Dir
	log    *audit.Log
	hold   *hold.Event
	tracer *tracee.Tracer
	world  *object.World

	directoriesStored uint64
	changes           uint64 // counts those that may have been to the label of a remote file

	tools    map[state.ID]label.Full // trusted as installed, with these privileges
	anchored map[state.ID]bool       // may not be moved, replaced or removed
	labsh    string
}

// New finds the tools, which no session may change.
func New(dir *state.Dir, log *audit.Log, h *hold.Event, tr *tracee.Tracer, wo *object.World) (*Labels, error) {
	st := &Labels{dir: dir, log: log, hold: h, tracer: tr, world: wo}
	return st, st.guardOwnFiles()
}

// Epoch changes whenever a directory may have been moved or relabelled through ixlab.
func (st *Labels) Epoch() uint64 { return st.dir.Generation() + st.directoriesStored }

// Current makes the label of a file on disk, or of a stream from another session, current.
func (st *Labels) Current(o *object.Object) error {
	if o.Inflow != nil {
		st.currentInflow(o)
	}
	if d := o.Disk; d != nil && (st.hold.Now() >= d.Expires || d.Generation != st.dir.Generation()) {
		return st.Reread(o)
	}
	return nil
}

// LabelLife bounds how long a label changed by other means than ixlab's, such
// as setfattr, goes unnoticed on a file that is already open.
const LabelLife = 5 * time.Millisecond

// OnDisk returns an object for f, whose descriptor lasts for the event in hand.
func (st *Labels) OnDisk(f *state.File) *object.Object {
	both := &struct {
		object.Object
		object.DiskFile
	}{DiskFile: object.DiskFile{File: *f, ID: f.ID(), Remote: st.hold.Remote(f.ID())}}
	o := &both.Object
	o.Disk, o.Name, o.Kind = &both.DiskFile, f.Path, object.KindFile
	switch f.Type() {
	case unix.S_IFDIR:
		o.Kind = object.KindDirectory
	case unix.S_IFIFO:
		o.Kind = object.KindPipe
	}
	st.hold.Lend(&o.Disk.FD)
	return o
}

// Handle returns a descriptor for an object on disk.
func (st *Labels) Handle(o *object.Object) (int, error) {
	d := o.Disk
	if d.FD == -1 {
		if d.Holder == nil {
			return -1, unix.EBADF
		}
		fd, err := st.tracer.BorrowIf(d.Holder.Task, d.HeldAs, d.ID)
		if err != nil {
			return -1, err
		}
		d.FD = fd
		st.hold.Lend(&o.Disk.FD)
	}
	return d.FD, nil
}

// Reread reads o's label while nobody else is changing labels. A session that
// raises the file afterwards has to tell this one first.
func (st *Labels) Reread(o *object.Object) error {
	d := o.Disk
	if _, err := st.Handle(o); err != nil {
		return err
	}
	for {
		d.Generation = st.dir.Generation()
		if d.Generation%2 == 0 || st.hold.HasLock() {
			if err := st.describe(d); err != nil {
				d.Expires = 0
				return err
			}
			if d.Generation == st.dir.Generation() {
				break
			}
		}
		if err := st.hold.Lock(); err != nil {
			d.Expires = 0
			return err
		}
	}
	st.apply(o)
	return nil
}

// Adopt is Reread for a label that has been read already, in that generation of the state directory.
func (st *Labels) Adopt(o *object.Object, info state.Info, generation uint64) {
	o.Disk.Info, o.Disk.Generation = info, generation
	st.apply(o)
}

// apply gives o the label that has just been read for it.
func (st *Labels) apply(o *object.Object) {
	d := o.Disk
	d.Expires = st.hold.Now() + LabelLife
	now := d.Info.Checked(&d.File)
	if d.Limit != nil {
		now.Ceiling = now.Ceiling.Meet(*d.Limit)
	}
	now.Append = now.Append || d.OnlyAppend
	st.applyGuards(d.ID, &now)
	o.Why = d.Info.Reason
	if d.Info.Problem != nil {
		o.Why = d.Info.Problem.Error()
	}
	if now != o.File {
		o.File, o.Changed = now, st.world.Tick()
	}
}

// describe reads a label, by an errand if that may wait. What an errand finds holds until
// the next change that this session makes or is told of.
func (st *Labels) describe(d *object.DiskFile) error {
	if !d.Remote || st.hold.HasLock() {
		d.Info = st.dir.Describe(&d.File)
		return nil
	}
	errand := hold.Errand{Kind: hold.ReadLabel, Name: d.Path, Flags: st.changes}
	found := st.hold.Send(errand, &d.File, func(own *state.File) hold.Outcome { return hold.Outcome{Info: st.dir.Describe(own)} })
	if found.Err == nil {
		d.Info = found.Info
	}
	return found.Err
}

// NoteChange says that someone else is changing labels.
func (st *Labels) NoteChange() { st.changes++ }

// Identity names a file in audit records. A directory that was only passed
// through has no descriptor, and is opened again. So is a file that was mapped and then closed.
func (st *Labels) Identity(o *object.Object) string {
	f := o.Disk.File
	var err error
	f.FD, err = st.Handle(o)
	if err != nil || o.Disk.Holder != nil && !st.isFile(f.FD, o.Disk.ID) { // its number may have gone to another file
		if again, err := st.hold.Reopen(o.Disk.Path, o.Disk.ID); err == nil {
			f.FD = again.FD
		}
	}
	return st.dir.IdentityOf(&f)
}

func (st *Labels) isFile(fd int, id state.ID) bool {
	var s unix.Stat_t
	return st.tracer.Fstat(fd, &s) == nil && s.Dev == id.Dev && s.Ino == id.Ino
}

// KeptAt returns the real path of a file that lasts only as long as a layer or a session, or "" for any other.
func (st *Labels) KeptAt(path string) string { return st.dir.KeptAt(path) }

// CopiedFrom returns the identity of the real file that the private home may have copied to make o, or "".
func (st *Labels) CopiedFrom(o *object.Object) string { return st.dir.CopiedFrom(&o.Disk.File) }

// PresentName returns the path that an open file has now, and whether it has any name left.
// Of a remote file it asks only the path, since its server may never answer.
func (st *Labels) PresentName(o *object.Object) (path string, named bool) {
	fd, err := st.Handle(o)
	if err == nil {
		path, err = os.Readlink(kernel.FDPath(fd))
	}
	if err != nil {
		return o.Name, true
	}
	var s unix.Stat_t
	if last, cut := strings.CutSuffix(path, " (deleted)"); cut && !o.Disk.Remote && unix.Fstat(fd, &s) == nil && s.Nlink == 0 {
		return last, false
	}
	return path, true
}

// StoreLabel puts a label on disk before any data that it covers. New bytes
// appear only with a later change to the same inode, but old ones can be
// overwritten at any time, so a file that has any is synced.
func (st *Labels) StoreLabel(o *object.Object, entry state.Entry) error {
	d := o.Disk
	if d.Pins > 0 && st.dir.HasMultilevel() && entry.Label != o.Label {
		st.withdraw(o, entry.Label)
	}
	if err := st.dir.Store(&d.File, entry); err != nil {
		return err
	}
	d.Info.Entry, d.Info.Stored = entry, true
	if d.Remote {
		st.changes++
	}
	if d.Type() == unix.S_IFDIR {
		st.directoriesStored++
	}
	if d.Type() != unix.S_IFREG || d.Newborn || !d.Writable {
		return nil
	}
	var s unix.Stat_t
	if err := unix.Fstat(d.FD, &s); err != nil || s.Size == 0 {
		return err
	}
	err := unix.Fsync(d.FD)
	if err == unix.EBADF { // a mapping's handle is O_PATH
		var fd int
		if fd, err = st.hold.Keep(unix.Open(kernel.FDPath(d.FD), unix.O_RDONLY|unix.O_CLOEXEC, 0)); err == nil {
			err = unix.Fsync(fd)
		}
	}
	if err == unix.EINVAL { // the file system keeps nothing over a crash
		return nil
	}
	return err
}

// Secure takes the lock. Labels that were judged without it may be out of date.
func (st *Labels) Secure() error {
	if st.hold.HasLock() {
		return nil
	}
	return cmp.Or(st.hold.Lock(), hold.ErrAgain)
}

// Storable says why o, which has a handle, cannot be given a label.
func (st *Labels) Storable(o *object.Object) error { return st.dir.Storable(&o.Disk.File) }

// Warn is CHF in the other sessions, which may object.
func (st *Labels) Warn(o *object.Object, to label.Label) error {
	replies, err := st.dir.Ask(state.Request{Kind: state.Recall, File: o.Disk.ID, Label: to, Cause: o.Name})
	for _, reply := range replies {
		if err == nil && reply.Refused != "" {
			err = fmt.Errorf("in another session, %s", reply.Refused)
		}
	}
	return err
}

// MayLabel reports whether t could store o's label with its own rights.
func (st *Labels) MayLabel(t *object.Thread, o *object.Object) bool {
	d, creds := o.Disk, t.Creds
	if creds == st.tracer.Own() || d.Writable || d.Stat.Uid == creds.User.FS || creds.Has(unix.CAP_FOWNER) {
		return true
	}
	fd, err := st.Handle(o)
	return err == nil && d.Stat.Mode&unix.S_ISVTX == 0 && st.tracer.Access(creds, fd, unix.W_OK) == nil
}

// Appends reports whether a write to the open file o goes to its end.
func (st *Labels) Appends(o *object.Object) bool {
	fd, err := st.Handle(o)
	flags, _ := unix.FcntlInt(uintptr(fd), unix.F_GETFL, 0) // -1, so true, if it fails
	return err != nil || o.Append || flags&unix.O_APPEND != 0
}

// ForceAppend makes it so.
func (st *Labels) ForceAppend(o *object.Object) error {
	fd, err := st.Handle(o)
	if err != nil {
		return err
	}
	flags, err := unix.FcntlInt(uintptr(fd), unix.F_GETFL, 0)
	if err == nil && flags&unix.O_APPEND == 0 {
		_, err = unix.FcntlInt(uintptr(fd), unix.F_SETFL, flags|unix.O_APPEND)
	}
	return err
}

// Locate returns o and the directory that it is now in, or nil if that is not known.
func (st *Labels) Locate(o *object.Object) []state.ID {
	fd, _ := st.Handle(o)
	return st.hold.Whereabouts(fd)
}
