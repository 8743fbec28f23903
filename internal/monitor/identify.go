package monitor

import (
	"strings"

	"golang.org/x/sys/unix"

	"ixlab/internal/kernel"
	"ixlab/pkg/label"
	"ixlab/pkg/state"
)

// streams are the session's objects that no path leads to.
type streams struct {
	// public stands for the inodes of pipes, sockets, devices and symbolic
	// links. They hold no label, so only a process at bottom may change them,
	// and looking at them raises nobody.
	public *object
	ipc    *object // System V and POSIX IPC, which the whole machine can see

	keyboard, screen *object // the two sides of inherited terminals
	terminals        map[uint64]bool
	hiddenModes      map[uint32]*hiddenModes
	controlling      uint64 // the device number of labsh's own
	inherited        []int

	ptys  map[state.ID]*pty
	fifos map[state.ID]*pointer

	// A descriptor that arrives in a message comes without a trap. Pipes and
	// sockets are then known by their inodes; files share one seek pointer and
	// one set of directories, and eventfds one label.
	passed, passedEarlier map[state.ID]*description
	strayPointer          *pointer
	strayUnder            *object
	strayEvents           *object

	exclusive    map[exclusiveKey]*exclusiveHold
	watching     bool    // some inotify instance has had a watch
	passedWriter *object // the last file that was sent open for writing
}

func (m *monitor) initStreams() {
	m.public = rigid("device", "an inode that cannot hold a label", label.Bottom, "")
	m.ipc = rigid("memory", "System V or POSIX IPC", label.Bottom, "")
	m.keyboard = rigid("terminal", "the terminal", m.Label, "")
	m.screen = m.exitTo("terminal", "the terminal", nil)
	m.terminals, m.ptys, m.passed = map[uint64]bool{}, map[state.ID]*pty{}, map[state.ID]*description{}
	m.fifos, m.hiddenModes = map[state.ID]*pointer{}, map[uint32]*hiddenModes{}
	m.strayUnder = m.loose("directory", "a directory above a file that it was sent")
	m.strayEvents = m.loose("memory", eventfdName)
	if !m.DataOnly {
		m.strayPointer = new(pointer)
	}
}

// fileAt describes one of the monitor's descriptors. Its Path is "" unless it
// is in a file system; link is then what /proc calls it.
func (m *monitor) fileAt(fd int) (f *state.File, link string, err error) {
	if f, err = state.NewFile(fd, ""); err == nil {
		link, err = m.name(f)
	}
	return f, link, err
}

// name fills in f's Path, and returns what /proc calls it.
func (m *monitor) name(f *state.File) (link string, err error) {
	if link, err = kernel.Readlink(m.ownFDs, itoa(f.FD)); err == unix.ENAMETOOLONG {
		link, err = m.deepPath(f.FD)
	}
	if strings.HasPrefix(link, "/") {
		if f.Path = link; f.Stat.Nlink == 0 {
			f.Path = strings.TrimSuffix(link, " (deleted)")
		}
	}
	return link, err
}

func newDescription(f *state.File, flags int) *description {
	mode := flags & (unix.O_ACCMODE | unix.O_PATH)
	return &description{
		id: f.ID(), fileType: f.Type(),
		readable: mode == unix.O_RDONLY || mode == unix.O_RDWR,
		writable: mode == unix.O_WRONLY || mode == unix.O_RDWR,
	}
}

// reach sets what d leads to, for a stream.
func (m *monitor) reach(d *description, in, out *object) *description {
	d.in, d.out, d.inode, d.changed = in, out, m.public, m.tick()
	return d
}

// inodeAt returns the object for the inode of a file that a path led to.
func (m *monitor) inodeAt(f *state.File) *object {
	switch t := f.Type(); {
	case f.Path == "" || t == unix.S_IFCHR || t == unix.S_IFBLK:
		return m.public
	case m.inProc(f):
		return m.procObject(f.Path)
	case t == unix.S_IFLNK:
		return m.public
	}
	return m.onDisk(f)
}

// opened describes a new open file: fd, which is the file f, whose inode is inode.
func (m *monitor) opened(fd int, f *state.File, inode *object, flags int) *description {
	d := newDescription(f, flags)
	switch d.fileType {
	case unix.S_IFCHR, unix.S_IFBLK:
		in, out := m.device(fd, f)
		d.zero = d.fileType == unix.S_IFCHR && deviceOf(f) == devZero
		return m.reach(d, in, out)
	case unix.S_IFREG, unix.S_IFDIR:
		if !m.DataOnly {
			d.pointer = new(pointer)
		}
	}
	d.in, d.out, d.inode = inode, inode, inode
	if inode.disk != nil {
		inode.disk.writable = d.writable
	}
	return d
}

// created describes a stream that has just been made in the session.
func (m *monitor) created(fd, flags int, o *object) (*description, error) {
	f, err := state.NewFile(fd, "")
	if err != nil {
		return nil, err
	}
	return m.reach(newDescription(f, flags), o, o), nil
}

// identify describes a descriptor that its holder came by without a trap.
func (m *monitor) identify(fd int) (*description, error) {
	f, link, err := m.fileAt(fd)
	if err != nil {
		return nil, err
	}
	flags, err := unix.FcntlInt(uintptr(fd), unix.F_GETFL, 0)
	if err != nil {
		return nil, err
	}
	sent := m.passed[f.ID()]
	if sent == nil {
		sent = m.passedEarlier[f.ID()]
	}
	d := newDescription(f, flags)
	switch {
	case sent != nil && sent.socket != nil && flags&unix.O_PATH == 0:
		return sent, nil
	case sent != nil && f.Path == "":
		return m.reach(d, sent.in, sent.out), nil
	case f.Path != "":
		return m.strayFile(fd, f, flags)
	case d.fileType == unix.S_IFSOCK && flags&unix.O_PATH == 0:
		return d, m.straySocket(d, fd)
	case link == "anon_inode:[eventfd]":
		return m.reach(d, m.strayEvents, m.strayEvents), nil
	case d.fileType != unix.S_IFIFO && d.fileType != unix.S_IFSOCK:
		o := rigid("memory", link, label.Bottom, "")
		return m.reach(d, o, o), nil
	}
	o := rigid("pipe", "a pipe", label.No, "it did not come from this session")
	return m.reach(d, o, o), nil
}

func (m *monitor) strayFile(fd int, f *state.File, flags int) (*description, error) {
	inode := m.inodeAt(f)
	if inode.proc != nil {
		inode = rigid("file", f.Path, label.No, "a process file cannot be handed on")
	}
	d := m.opened(fd, f, inode, flags)
	if d.pointer != nil {
		d.pointer = m.strayPointer
	}
	if inode.disk != nil {
		d.under = m.strayUnder
	}
	return d, nil
}

// mostPassed bounds the record of descriptors sent in messages. One that stays
// in its queue while twice as many others are sent arrives labelled NO.
const mostPassed = 4096

// pass prepares for d to turn up in another process.
func (c *call) pass(d *description) error {
	m := c.m
	switch {
	case d.in.shared || d.in.watches != nil:
		return c.forbid("send", d.in, "it cannot be followed into another process")
	case d.fileType == unix.S_IFSOCK || d.fileType == unix.S_IFIFO:
		if len(m.passed) >= mostPassed {
			m.identifyAll()
			m.passed, m.passedEarlier = map[state.ID]*description{}, m.passed
		}
		m.passed[d.id] = d
	case d.in.name == eventfdName && d.in != m.strayEvents:
		if err := c.raiseObject(m.strayEvents, d.in.Label); err != nil {
			return err
		}
		m.recall(c.t, func(t *thread) bool { return t.flight.reads == d.in || t.flight.writes == d.in })
		m.reach(d, m.strayEvents, m.strayEvents)
	}
	if d.writable && d.out.disk != nil {
		m.passedWriter = d.out
		pl := plan{call: c}
		pl.stirAll()
		if err := pl.commit(); err != nil {
			return err
		}
	}
	if d.under != nil && !d.under.Label.Leq(m.strayUnder.Label) {
		m.strayUnder.Label = m.strayUnder.Label.Join(d.under.Label)
	}
	if d.pointer != nil && d.pointer != m.strayPointer {
		m.recallPointer(c.t, d.pointer)
		c.setPointer(m.strayPointer, m.strayPointer.label.Join(d.pointer.label))
		d.pointer, d.changed = m.strayPointer, m.tick()
	}
	return nil
}

// identifyAll enters every open descriptor in its table. One that cannot be
// identified now will be tried again when it is used.
func (m *monitor) identifyAll() {
	for _, t := range m.allThreads() {
		if t == t.process.liveThread() {
			fds, _ := kernel.Descriptors(t.id())
			for _, fd := range fds {
				_, _ = m.entryOf(t, fd)
			}
		}
	}
}
