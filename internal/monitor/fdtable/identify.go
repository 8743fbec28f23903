// Package fdtable works out what an open file leads to: a file, a device, a socket,
// or something that the session inherited or was sent.
package fdtable

import (
	"golang.org/x/sys/unix"

	"ixlab/internal/kernel"
	"ixlab/internal/monitor/family"
	"ixlab/internal/monitor/hold"
	"ixlab/internal/monitor/object"
	"ixlab/internal/monitor/resolve"
	"ixlab/internal/monitor/tracee"
	"ixlab/internal/state"
	"ixlab/pkg/label"
)

// Tables works out what descriptors lead to.
type Tables struct {
	Controlling uint64 // the device number of labsh's own terminal

	terms  object.Terms
	dir    *state.Dir
	hold   *hold.Event
	tracer *tracee.Tracer
	world  *object.World
	family *family.Tree
	paths  *resolve.Resolver

	adoptSocket func(d *object.Description, fd int) error

	terminals map[uint64]bool // that were inherited
	inherited []int
	brought   map[*object.Visit]broughtTerminal
	ptys      map[state.ID]*Pty

	// Pipes and sockets that were sent in a message, and come without a trap.
	passed, passedEarlier map[state.ID]*object.Description
}

// New returns the session's.
func New(dir *state.Dir, h *hold.Event, tr *tracee.Tracer, wo *object.World, fam *family.Tree, rs *resolve.Resolver) *Tables {
	return &Tables{
		terms: wo.Terms, dir: dir, hold: h, tracer: tr, world: wo, family: fam, paths: rs,
		brought:   map[*object.Visit]broughtTerminal{},
		terminals: map[uint64]bool{}, ptys: map[state.ID]*Pty{}, passed: map[state.ID]*object.Description{},
	}
}

// AdoptSocketsBy names what describes a socket that was inherited, or sent from outside.
func (ft *Tables) AdoptSocketsBy(adopt func(d *object.Description, fd int) error) {
	ft.adoptSocket = adopt
}

// EntryOf finds a descriptor in the table of t's process.
func (ft *Tables) EntryOf(t *object.Thread, fd int) (*object.Entry, error) {
	p := t.Process
	if e := p.Files[fd]; e != nil && p.MayHaveClosed() {
		if err := ft.confirm(t, fd, e); err != nil {
			return nil, err
		}
	}
	e := p.Files[fd]
	if e == nil {
		if fd < 0 {
			return nil, unix.EBADF
		}
		ft.world.RecallTrapped(nil, func(u *object.Thread) bool { return u.Process == p && u.Flight.Closes == fd+1 })
		own, err := ft.tracer.Borrow(t.Task, fd)
		if err != nil {
			return nil, err
		}
		d, err := ft.identify(own)
		if err != nil {
			return nil, err
		}
		e = p.NewEntry(d)
		ft.world.Install(p, fd, e)
	}
	e.HeldBy(t, fd)
	return e, nil
}

// confirm forgets e if it has been closed, and else keeps its file at hand.
func (ft *Tables) confirm(t *object.Thread, fd int, e *object.Entry) error {
	own, err := ft.tracer.BorrowIf(t.Task, fd, e.ID)
	if err == unix.EBADF {
		if ft.family.FoundClosed(t.Process, fd); t.Process.Files[fd] == nil {
			return nil
		}
	}
	if d := e.Inode.Disk; err == nil && d != nil && d.FD == -1 {
		d.FD = own
		ft.hold.Lend(&d.FD)
	}
	return err
}

// Opened describes a new open file: fd, which is the file f, whose inode is inode.
func (ft *Tables) Opened(fd int, f *state.File, inode *object.Object, flags int) *object.Description {
	d := object.NewDescription(f, flags)
	switch d.FileType {
	case unix.S_IFCHR, unix.S_IFBLK:
		in, out := ft.Device(fd, f)
		d.Zero = d.FileType == unix.S_IFCHR && DeviceOf(f) == devZero
		if !ft.terms.DataOnly && keepsPosition(fd, in) {
			d.Pointer = new(object.Pointer)
		}
		return ft.world.Reach(d, in, out)
	case unix.S_IFREG, unix.S_IFDIR:
		if !ft.terms.DataOnly {
			d.Pointer = new(object.Pointer)
		}
	}
	d.In, d.Out, d.Inode = inode, inode, inode
	if inode.Disk != nil {
		inode.Disk.Writable = d.Writable
	}
	return d
}

// Created describes a stream that has just been made in the session.
func (ft *Tables) Created(fd, flags int, o *object.Object) (*object.Description, error) {
	f, err := state.NewFile(fd, "")
	if err != nil {
		return nil, err
	}
	return ft.world.Reach(object.NewDescription(f, flags), o, o), nil
}

// identify describes a descriptor that its holder came by without a trap.
func (ft *Tables) identify(fd int) (*object.Description, error) {
	f, link, err := ft.hold.FileAt(fd)
	if err != nil {
		return nil, err
	}
	flags, err := unix.FcntlInt(uintptr(fd), unix.F_GETFL, 0)
	if err != nil {
		return nil, err
	}
	sent := ft.passed[f.ID()]
	if sent == nil {
		sent = ft.passedEarlier[f.ID()]
	}
	d := object.NewDescription(f, flags)
	switch {
	case sent != nil && sent.Socket != nil && flags&unix.O_PATH == 0:
		return sent, nil
	case sent != nil && f.Path == "":
		return ft.world.Reach(d, sent.In, sent.Out), nil
	case f.Path != "":
		return ft.strayFile(fd, f, flags)
	case d.FileType == unix.S_IFSOCK && flags&unix.O_PATH == 0:
		return d, ft.adoptSocket(d, fd)
	case link == "anon_inode:[eventfd]":
		return ft.world.Reach(d, ft.world.StrayEvents, ft.world.StrayEvents), nil
	case d.FileType != unix.S_IFIFO && d.FileType != unix.S_IFSOCK:
		o := object.Rigid(object.KindMemory, link, label.Bottom, "")
		return ft.world.Reach(d, o, o), nil
	}
	o := object.Rigid(object.KindPipe, "a pipe", label.No, "it did not come from this session")
	return ft.world.Reach(d, o, o), nil
}

func (ft *Tables) strayFile(fd int, f *state.File, flags int) (*object.Description, error) {
	inode := ft.paths.InodeAt(f)
	if inode.Proc != nil {
		inode = object.Rigid(object.KindFile, f.Path, label.No, "a process file cannot be handed on")
	}
	d := ft.Opened(fd, f, inode, flags)
	if d.Pointer != nil {
		d.Pointer = ft.world.StrayPointer
	}
	if inode.Disk != nil {
		d.Under = ft.world.StrayUnder
	}
	return d, nil
}

// mostPassed bounds the record of descriptors sent in messages. One that stays
// in its queue while twice as many others are sent arrives labelled NO.
const mostPassed = 4096

// identifyAll enters every open descriptor in its table. One that cannot be
// identified now will be tried again when it is used.
func (ft *Tables) identifyAll() {
	pile := ft.hold.Pile()
	for _, t := range ft.world.AllThreads() {
		if t == t.Process.LiveThread() {
			fds, _ := kernel.Descriptors(t.ID())
			for _, fd := range fds {
				_, _ = ft.EntryOf(t, fd)
				pile.Trim()
			}
		}
	}
}

// InMessage reports whether d may be on its way to another process.
func (ft *Tables) InMessage(d *object.Description) bool {
	return ft.passed[d.ID] == d || ft.passedEarlier[d.ID] == d
}

// Expect prepares for a pipe or socket to turn up in another process.
func (ft *Tables) Expect(d *object.Description) {
	if len(ft.passed) >= mostPassed {
		ft.identifyAll()
		ft.passed, ft.passedEarlier = map[state.ID]*object.Description{}, ft.passed
	}
	ft.passed[d.ID] = d
}
