package monitor

import (
	"fmt"
	"path"

	"golang.org/x/sys/unix"

	"ixlab/internal/kernel"
	"ixlab/pkg/check"
	"ixlab/pkg/label"
	"ixlab/pkg/state"
)

// exitTo returns an object that accepts writes up to --output.
func (m *monitor) exitTo(kind, name string, echo *object) *object {
	return &object{
		File: check.File{Ceiling: m.Output, Stream: true}, kind: kind, name: name,
		exit: &exitPoint{echo: echo},
	}
}

// inherit gives the first process the descriptors that labsh was started with.
func (m *monitor) inherit(p *process) error {
	defer m.finish()
	if s, err := kernel.ReadStat(unix.Gettid()); err == nil {
		m.controlling = s.Terminal
	}
	fds, err := kernel.Descriptors(unix.Gettid())
	if err != nil {
		return err
	}
	for _, fd := range fds {
		if flags, err := unix.FcntlInt(uintptr(fd), unix.F_GETFD, 0); err != nil || flags&unix.FD_CLOEXEC != 0 {
			continue
		}
		d, err := m.inheritOne(p, fd)
		if err != nil {
			return fmt.Errorf("inherited descriptor %d: %w", fd, err)
		}
		p.files[fd], d.unchosen = &entry{description: d}, true
		m.inherited = append(m.inherited, fd)
	}
	return m.openMessages(p.files[unix.Stderr])
}

func (m *monitor) inheritOne(p *process, fd int) (*description, error) {
	f, _, err := m.fileAt(fd)
	if err != nil {
		return nil, err
	}
	flags, err := unix.FcntlInt(uintptr(fd), unix.F_GETFL, 0)
	if err != nil {
		return nil, err
	}
	d := newDescription(f, flags)
	var twin *description
	for _, e := range p.files {
		if e.id == d.id && d.fileType != 0 {
			if twin = e.description; twin.readable == d.readable && twin.writable == d.writable {
				return twin, nil
			}
		}
	}
	if _, err := unix.IoctlGetTermios(fd, unix.TCGETS); err == nil {
		if deviceOf(f) != devPtmx {
			m.terminals[deviceOf(f)] = true
		}
		return m.reach(d, m.keyboard, m.screen), nil
	}
	switch {
	case f.Path != "":
		return m.inheritFile(fd, f, flags)
	case twin != nil: // the other end of a pipe
		return m.reach(d, twin.in, twin.out), nil
	case d.fileType == unix.S_IFSOCK:
		if err := m.straySocket(d, fd); err != nil || d.socket.family != unix.AF_UNIX {
			return d, err
		}
	}
	name := "descriptor " + itoa(fd)
	if fd <= unix.Stderr {
		name = "standard " + [...]string{"input", "output", "error"}[fd]
	}
	echo := m.loose("pipe", name)
	echo.Label = m.Label
	return m.reach(d, echo, m.exitTo("pipe", name, echo)), nil
}

// inheritFile keeps the protection of the directories that a file is in, though
// it was opened outside.
func (m *monitor) inheritFile(fd int, f *state.File, flags int) (*description, error) {
	d := m.opened(fd, f, m.inodeAt(f), flags)
	disk := d.inode.disk
	if disk == nil {
		return d, nil
	}
	if d.fileType == unix.S_IFIFO {
		disk.limit = &m.Output
	}
	if err := m.dir.Lock(); err != nil { // no other session can be waiting for this one yet
		return nil, err
	}
	m.locked = true
	defer m.finish()
	dir, err := m.nearestDirectory(f.Path)
	if err != nil {
		d.under = rigid("directory", path.Dir(f.Path), label.No, "its label cannot be read")
	} else {
		d.under = dir.protection()
	}
	return d, nil
}

// releaseInherited closes the monitor's copies, so that the session alone
// decides when a reader sees the end of a pipe.
func (m *monitor) releaseInherited() {
	null, err := m.keep(unix.Open("/dev/null", unix.O_RDWR|unix.O_CLOEXEC, 0))
	for _, fd := range m.inherited {
		if fd > unix.Stderr {
			unix.Close(fd)
		} else if fd < unix.Stderr && err == nil {
			_ = unix.Dup3(null, fd, 0) // else it stays open until labsh ends
		}
	}
}
