package fdtable

import (
	"fmt"
	"path"

	"golang.org/x/sys/unix"

	"ixlab/internal/kernel"
	"ixlab/internal/monitor/crossing"
	"ixlab/internal/monitor/object"
	"ixlab/internal/state"
	"ixlab/pkg/label"
)

// Inherit gives the first process the descriptors that labsh was started with.
func (ft *Tables) Inherit(p *object.Process) error {
	defer ft.hold.Finish()
	if s, err := kernel.ReadStat(unix.Gettid()); err == nil {
		ft.Controlling = s.Terminal
	}
	fds, err := kernel.Descriptors(unix.Gettid())
	if err != nil {
		return err
	}
	for _, fd := range fds {
		if flags, err := unix.FcntlInt(uintptr(fd), unix.F_GETFD, 0); err != nil || flags&unix.FD_CLOEXEC != 0 {
			continue
		}
		d, err := ft.inheritOne(p, fd)
		if err != nil {
			return fmt.Errorf("inherited descriptor %d: %w", fd, err)
		}
		p.Files[fd], d.Unchosen = &object.Entry{Description: d}, true
		ft.inherited = append(ft.inherited, fd)
	}
	return nil
}

func (ft *Tables) inheritOne(p *object.Process, fd int) (*object.Description, error) {
	f, _, err := ft.hold.FileAt(fd)
	if err != nil {
		return nil, err
	}
	flags, err := unix.FcntlInt(uintptr(fd), unix.F_GETFL, 0)
	if err != nil {
		return nil, err
	}
	d := object.NewDescription(f, flags)
	var twin *object.Description
	for _, e := range p.Files {
		if e.ID == d.ID && d.FileType != 0 {
			if twin = e.Description; twin.Readable == d.Readable && twin.Writable == d.Writable {
				return twin, nil
			}
		}
	}
	if _, err := unix.IoctlGetTermios(fd, unix.TCGETS); err == nil {
		if DeviceOf(f) != DevPtmx {
			ft.terminals[DeviceOf(f)] = true
		}
		return ft.world.Reach(d, ft.world.Keyboard, ft.world.Screen), nil
	}
	switch {
	case f.Path != "":
		return ft.inheritFile(fd, f, flags)
	case twin != nil: // the other end of a pipe
		return ft.world.Reach(d, twin.In, twin.Out), nil
	case d.FileType == unix.S_IFSOCK:
		if err := ft.adoptSocket(d, fd); err != nil || d.Socket.Family != unix.AF_UNIX {
			return d, err
		}
	}
	name := streamName(fd)
	echo := ft.world.LooseAt(object.KindPipe, name, ft.terms.Label)
	ft.world.Reach(d, echo, ft.world.ExitTo(object.KindPipe, name, echo))
	crossing.Inherited(d, fd).Attach(d.In, d.Out)
	return d, nil
}

// inheritFile keeps the protection of the directories that a file is in, though
// it was opened outside.
func (ft *Tables) inheritFile(fd int, f *state.File, flags int) (*object.Description, error) {
	d := ft.Opened(fd, f, ft.paths.InodeAt(f), flags)
	disk := d.Inode.Disk
	if disk == nil {
		return d, nil
	}
	if d.FileType == unix.S_IFIFO {
		disk.Limit = new(ft.terms.Output)
	}
	if err := ft.hold.AwaitLock(); err != nil {
		return nil, err
	}
	defer ft.hold.Finish()
	dir, err := ft.paths.NearestDirectory(f.Path)
	switch {
	case err != nil:
		d.Under = object.Rigid(object.KindDirectory, path.Dir(f.Path), label.No, "its label cannot be read")
	case ft.dir.IsCovered(f) && ft.dir.LabelAbove(f) != label.Bottom:
		d.Under = object.Rigid(object.KindDirectory, path.Dir(f.Path), ft.dir.LabelAbove(f), "")
	default:
		d.Under = dir.Protection()
	}
	return d, nil
}

// ReleaseInherited closes the monitor's copies, so that the session alone
// decides when a reader sees the end of a pipe.
func (ft *Tables) ReleaseInherited() {
	null, err := ft.hold.Keep(unix.Open("/dev/null", unix.O_RDWR|unix.O_CLOEXEC, 0))
	for _, fd := range ft.inherited {
		if fd > unix.Stderr {
			unix.Close(fd)
		} else if fd < unix.Stderr && err == nil {
			_ = unix.Dup3(null, fd, 0) // else it stays open until labsh ends
		}
	}
}
