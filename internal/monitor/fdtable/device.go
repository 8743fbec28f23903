package fdtable

import (
	"golang.org/x/sys/unix"

	"ixlab/internal/kernel"
	"ixlab/internal/monitor/object"
	"ixlab/internal/state"
	"ixlab/pkg/label"
)

// Device numbers.
const (
	devZero = 1<<8 | 5
	DevTTY  = 5 << 8
	DevPtmx = 5<<8 | 2
)

// A Pty is a pseudo-terminal made in the session. Its two ends share a label.
type Pty struct {
	*object.Object
	slave  int // O_PATH, which does not count as an opening
	device uint64
}

// alive is false once the master is closed, when the number may go to a
// terminal outside.
func (p *Pty) alive() bool {
	var s unix.Stat_t
	return unix.Fstat(p.slave, &s) == nil && s.Nlink > 0
}

// DeviceOf returns the number of a device file.
func DeviceOf(f *state.File) uint64 { return unix.Mkdev(f.Stat.Rdev_major, f.Stat.Rdev_minor) }

// Device returns what reading and writing the device f, open as fd, would reach.
func (ft *Tables) Device(fd int, f *state.File) (in, out *object.Object) {
	if f.Type() == unix.S_IFCHR {
		if v := ft.visitAt(DeviceOf(f)); v != nil {
			return v.Keyboard, v.Screen
		}
		switch number := DeviceOf(f); {
		case ft.terminals[number] || number == DevTTY || number == ft.Controlling:
			return ft.world.Keyboard, ft.world.Screen
		case number == DevPtmx:
			if slave, err := ft.slaveOf(fd); err == nil {
				f = slave
			}
		}
		if p := ft.ptys[f.ID()]; p != nil && p.alive() {
			return p.Object, p.Object
		}
	}
	info := ft.dir.Describe(f)
	o := &object.Object{File: info.Checked(f), Kind: object.KindDevice, Name: f.Path}
	if o.Label == label.No {
		o.Why = info.Reason
	}
	return o, o
}

// keepsPosition reports whether the device o, open as fd, has a seek pointer that
// could carry data. The null devices and their like accept a seek and forget it.
func keepsPosition(fd int, o *object.Object) bool {
	if o.Kind != object.KindDevice || o.Label == label.Yes {
		return false
	}
	_, err := unix.Seek(fd, 0, unix.SEEK_CUR)
	return err != unix.ESPIPE
}

func (ft *Tables) slaveOf(master int) (*state.File, error) {
	fd, _, errno := unix.Syscall(unix.SYS_IOCTL, uintptr(master), unix.TIOCGPTPEER, unix.O_PATH|unix.O_CLOEXEC)
	if errno != 0 {
		return nil, errno
	}
	ft.hold.CloseLater(int(fd))
	f, _, err := ft.hold.FileAt(int(fd))
	return f, err
}

// AddPty records the pseudo-terminal whose master has just been opened.
func (ft *Tables) AddPty(master int) error {
	for id, p := range ft.ptys {
		if !p.alive() {
			unix.Close(p.slave)
			delete(ft.ptys, id)
		}
	}
	slave, err := ft.slaveOf(master)
	if err != nil {
		return err
	}
	held, err := unix.FcntlInt(uintptr(slave.FD), unix.F_DUPFD_CLOEXEC, 0)
	if err == nil {
		o := ft.world.Loose(object.KindTerminal, slave.Path)
		o.Settings = ft.world.Loose(object.KindTerminal, slave.Path)
		ft.ptys[slave.ID()] = &Pty{Object: o, slave: held, device: DeviceOf(slave)}
	}
	return err
}

// ControllingTerminal returns what /dev/tty, which is f, means to t.
func (ft *Tables) ControllingTerminal(t *object.Thread, f *state.File) (*state.File, error) {
	s, err := kernel.ReadStat(t.ID())
	if err != nil {
		return nil, err
	}
	for _, p := range ft.ptys {
		if p.device == s.Terminal && p.alive() {
			return state.NewFile(p.slave, p.Name)
		}
	}
	if b, has := ft.brought[t.Process.Visit]; has && (s.Terminal == 0 || s.Terminal == b.device) {
		return state.NewFile(b.file, b.path)
	}
	if s.Terminal == 0 || s.Terminal != ft.Controlling {
		return nil, unix.ENXIO
	}
	return f, nil
}
