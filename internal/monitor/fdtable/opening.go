package fdtable

import (
	"golang.org/x/sys/unix"

	"ixlab/internal/kernel"
	"ixlab/internal/monitor/object"
	"ixlab/internal/monitor/resolve"
)

// OpenedAt is Opened for the file that a path has led to. The open file keeps the protection of the
// directories on the way or, if the path went through /proc/PID/fd, that of the descriptor there.
func (ft *Tables) OpenedAt(fd int, pl *resolve.Place, inode *object.Object, flags int) *object.Description {
	via := pl.Via
	if via != nil && pl.File.Path == "" { // a pipe, or the like
		d := ft.world.Reach(object.NewDescription(pl.File, flags), via.In, via.Out)
		d.Eventfd = via.Eventfd
		return d
	}
	d := ft.Opened(fd, pl.File, inode, flags)
	d.Under = pl.Dir.Protection()
	if via != nil {
		d.Under = via.Under
		if inode.Disk != nil && via.Inode.Disk != nil {
			inode.Disk.Limit, inode.Disk.Expires = via.Inode.Disk.Limit, 0
		}
	}
	return d
}

// DeviceAt returns what t would read from the device at pl, or nil if opening it makes a new
// pseudo-terminal. For /dev/tty, it first puts t's controlling terminal in pl.
func (ft *Tables) DeviceAt(t *object.Thread, pl *resolve.Place) (in *object.Object, err error) {
	number, character := DeviceOf(pl.File), pl.File.Type() == unix.S_IFCHR
	if character && number == DevPtmx {
		return nil, nil
	}
	if character && number == DevTTY && pl.Via == nil {
		pl.File, err = ft.ControllingTerminal(t, pl.File)
		if err != nil {
			return nil, err
		}
	}
	in, _ = ft.Device(-1, pl.File)
	return in, nil
}

// TakesTerminal reports whether opening a terminal would make it t's controlling one.
func TakesTerminal(t *object.Thread) bool {
	s, err := kernel.ReadStat(t.ID())
	return err == nil && s.Session == t.Process.PID && s.Terminal == 0
}
