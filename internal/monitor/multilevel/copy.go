package multilevel

// A public file is copied to the caller's level when the caller first changes it.

import (
	"path"

	"golang.org/x/sys/unix"

	"ixlab/internal/monitor/object"
	"ixlab/internal/monitor/resolve"
	"ixlab/internal/state"
	"ixlab/pkg/label"
)

// A Target is an existing file that a call is about.
type Target struct {
	resolve.Place
	Inode *object.Object // with a current label
	Entry *object.Entry  // if a descriptor named it; Place then has only File
}

// OpenedUnder returns the protection that t had when it was opened, if a descriptor led to it.
func (t Target) OpenedUnder() label.Label {
	switch {
	case t.Entry != nil && t.Entry.Under != nil:
		return t.Entry.Under.Label
	case t.Via != nil && t.Via.Under != nil:
		return t.Via.Under.Label
	}
	return label.Bottom
}

// A Purpose is what a copy is wanted for.
type Purpose uint8

const (
	ToChange   Purpose = iota
	ToTruncate         // so its contents are not needed
	ToRename           // or to link, which under --flows data adds nothing to its label
)

// Shared reports whether changing f would raise a file that other levels see.
func (v View) Shared(f *state.File, inode *object.Object) bool {
	p := v.t.Process
	if kind := f.Type(); !v.Layered() || kind != unix.S_IFREG && kind != unix.S_IFDIR && kind != unix.S_IFLNK || f.Stat.Nlink == 0 {
		return false
	}
	wouldRise := !p.Label.Leq(inode.Label) && inode.Label.Leq(p.Ceiling) && p.Label.Leq(inode.Ceiling)
	special := inode.Sealed || inode.Trusted() || inode.Append
	return wouldRise && !special && v.dir.IsMultilevel(f.Path) && !v.inLevel(f.Path)
}

// Own returns the place of the caller's copy of t, which it makes if need be. It
// returns nil if t is not shared, and so is to be changed where it is.
func (v View) Own(t Target, purpose Purpose) (own *resolve.Place, err error) {
	if !v.Layered() {
		return nil, nil
	}
	if t.Entry != nil { // it may have moved since it was opened
		t.File, _, err = v.hold.FileAt(t.File.FD)
		if err != nil {
			return nil, err
		}
	}
	if !v.Shared(t.File, t.Inode) {
		return nil, nil
	}
	if t.File.Stat.Uid != v.t.Creds.User.FS {
		if err := v.tracer.Access(v.t.Creds, t.File.FD, unix.W_OK); err != nil {
			return nil, err
		}
	}
	return v.copyOf(t, purpose, func(*state.File) bool { return true })
}

// copyOf returns the place of the file that stands for t in the caller's level.
// One that is there already will do if keep says so.
func (v View) copyOf(t Target, purpose Purpose, keep func(own *state.File) bool) (*resolve.Place, error) {
	if purpose != ToTruncate && t.File.Type() == unix.S_IFREG { // the copy would be free of the rules for its other names
		if err := v.caller.MayCopy(t.File); err != nil {
			return nil, err
		}
	}
	// With the lock, no data that the label does not cover can enter the file.
	if err := v.labels.Secure(); err != nil {
		return nil, err
	}
	if err := v.labels.Current(t.Inode); err != nil {
		return nil, err
	}
	f := v.counterpart(t.File.Path)
	if f == nil || f.Type() != t.File.Type() || !keep(f) {
		least := v.t.Process.Label
		if purpose == ToRename && v.dataOnly {
			least = v.Protection(&t.Place)
		}
		var err error
		if f, err = v.level().Copy(t.File, least.Join(t.Inode.Label).Join(t.OpenedUnder()), purpose != ToTruncate); err != nil {
			return nil, v.caller.Cannot("make a copy at its label of", object.Thing(t.File.Path), err)
		}
		if purpose != ToTruncate {
			if err := v.caller.Copied(t.Inode, v.labels.OnDisk(f)); err != nil {
				return nil, err
			}
		}
		v.originals.note(f.ID(), t.File.ID())
	}
	parent, err := v.hold.OpenPath(path.Dir(f.Path))
	if err != nil {
		return nil, err
	}
	at := &resolve.Place{DirFD: parent.FD, Last: path.Base(f.Path), Slash: t.Slash, File: f}
	if t.Layers != nil {
		at.Layers = &resolve.Layers{Path: t.Layers.Path, Public: t.Layers.Public, Own: f}
	}
	at.Dir, err = v.caller.Enter(parent.FD)
	return at, err
}

// A Replacement is a copy that is to be opened in the place of an open file.
type Replacement struct {
	resolve.Place
	Old   int  // the monitor's descriptor for the open file
	Flags int  // that it has
	AtEnd bool // the copy is to be written at its end, and not at the old offset
}

// BeforeWrite is for the descriptor fd, which may have been opened before the caller
// rose. It returns nil if the write is to go where it leads. What the session
// inherited stays, since whoever chose the file expects the output there.
func (v View) BeforeWrite(fd int, e *object.Entry) (*Replacement, error) {
	if !v.Layered() || !e.Writable || e.FileType != unix.S_IFREG || e.Out.Disk == nil || v.t.Process.Label.Leq(e.Out.Label) {
		return nil, nil
	}
	old, err := v.tracer.Borrow(v.t.Task, fd)
	if err != nil {
		return nil, err
	}
	t := Target{Inode: e.Out, Entry: e}
	t.File, _, err = v.hold.FileAt(old)
	if err != nil || !v.dir.IsMultilevel(t.File.Path) || v.inherited(t) {
		return nil, err
	}
	if err := v.labels.Current(e.Out); err != nil || !v.Shared(t.File, e.Out) {
		return nil, err
	}
	r := &Replacement{Old: old}
	r.Flags, err = unix.FcntlInt(uintptr(old), unix.F_GETFL, 0)
	if err != nil {
		return nil, err
	}
	own, err := v.copyOf(t, ToChange, func(f *state.File) bool {
		ofThisFile := v.originals[f.ID()] == e.ID
		// Those who share an open file write one after the other.
		r.AtEnd = r.Flags&unix.O_APPEND != 0 || ofThisFile && !e.Readable
		return r.AtEnd || ofThisFile
	})
	if err != nil {
		return nil, err
	}
	v.led.note(own.File.ID(), v.t.Process.Serial)
	r.Place = *own
	return r, nil
}

// AfterChange is for a descriptor through which the caller has asked to change t's inode, and own is
// what Own returned. It returns nil if the descriptor is to go on leading to the public file.
func (v View) AfterChange(t Target, own *resolve.Place) (*Replacement, error) {
	e := t.Entry
	if e == nil || e.FileType != unix.S_IFREG || !e.Readable && !e.Writable || v.originals[own.File.ID()] != e.ID || v.inherited(t) {
		return nil, nil
	}
	flags, err := unix.FcntlInt(uintptr(t.File.FD), unix.F_GETFL, 0)
	if err != nil {
		return nil, err
	}
	return &Replacement{Place: *own, Old: t.File.FD, Flags: flags}, nil
}

func (v View) inherited(t Target) bool {
	level, _ := v.dir.LevelAt(t.File.Path)
	return level == "" && t.Entry.Unchosen
}
