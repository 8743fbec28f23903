package monitor

import (
	"golang.org/x/sys/unix"

	"ixlab/internal/kernel"
	"ixlab/pkg/label"
	"ixlab/pkg/state"
)

// Device numbers.
const (
	devZero = 1<<8 | 5
	devTTY  = 5 << 8
	devPtmx = 5<<8 | 2
)

// A pty is a pseudo-terminal made in the session. Its two ends share a label.
type pty struct {
	*object
	slave  int // O_PATH, which does not count as an opening
	device uint64
}

// alive is false once the master is closed, when the number may go to a
// terminal outside.
func (p *pty) alive() bool {
	var s unix.Stat_t
	return unix.Fstat(p.slave, &s) == nil && s.Nlink > 0
}

func deviceOf(f *state.File) uint64 { return unix.Mkdev(f.Stat.Rdev_major, f.Stat.Rdev_minor) }

// device returns what reading and writing the device f, open as fd, would reach.
func (m *monitor) device(fd int, f *state.File) (in, out *object) {
	if f.Type() == unix.S_IFCHR {
		switch number := deviceOf(f); {
		case m.terminals[number] || number == devTTY || number == m.controlling:
			return m.keyboard, m.screen
		case number == devPtmx:
			if slave, err := m.slaveOf(fd); err == nil {
				f = slave
			}
		}
		if p := m.ptys[f.ID()]; p != nil && p.alive() {
			return p.object, p.object
		}
	}
	info := m.dir.Describe(f)
	o := &object{File: info.Checked(f), kind: "device", name: f.Path}
	if o.Label == label.No {
		o.why = info.Reason
	}
	return o, o
}

func (m *monitor) slaveOf(master int) (*state.File, error) {
	fd, _, errno := unix.Syscall(unix.SYS_IOCTL, uintptr(master), unix.TIOCGPTPEER, unix.O_PATH|unix.O_CLOEXEC)
	if errno != 0 {
		return nil, errno
	}
	m.temporary = append(m.temporary, int(fd))
	f, _, err := m.fileAt(int(fd))
	return f, err
}

// addPty records the pseudo-terminal whose master has just been opened.
func (m *monitor) addPty(master int) error {
	for id, p := range m.ptys {
		if !p.alive() {
			unix.Close(p.slave)
			delete(m.ptys, id)
		}
	}
	slave, err := m.slaveOf(master)
	if err != nil {
		return err
	}
	held, err := unix.FcntlInt(uintptr(slave.FD), unix.F_DUPFD_CLOEXEC, 0)
	if err == nil {
		o := m.loose("terminal", slave.Path)
		o.settings = m.loose("terminal", slave.Path)
		m.ptys[slave.ID()] = &pty{object: o, slave: held, device: deviceOf(slave)}
	}
	return err
}

// controllingTerminal returns what /dev/tty, which is f, means to the caller.
func (c *call) controllingTerminal(f *state.File) (*state.File, error) {
	s, err := kernel.ReadStat(c.t.id())
	if err != nil {
		return nil, err
	}
	for _, p := range c.m.ptys {
		if p.device == s.Terminal && p.alive() {
			return state.NewFile(p.slave, p.name)
		}
	}
	if s.Terminal == 0 || s.Terminal != c.m.controlling {
		return nil, unix.ENXIO
	}
	return f, nil
}

// takesTerminal reports whether opening a terminal would make it the caller's
// controlling one.
func (c *call) takesTerminal() bool {
	s, err := kernel.ReadStat(c.t.id())
	return err == nil && s.Session == c.p.pid && s.Terminal == 0
}
