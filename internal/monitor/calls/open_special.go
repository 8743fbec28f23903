package calls

// The openings that are not of a plain file or directory.

import (
	"golang.org/x/sys/unix"

	"ixlab/internal/monitor/execve"
	"ixlab/internal/monitor/fdtable"
	"ixlab/internal/monitor/object"
	"ixlab/internal/monitor/park"
	"ixlab/internal/state"
	"ixlab/pkg/label"
)

// device opens a device. Its inode holds no label.
func (o *opening) device() answer {
	in, err := o.fds.DeviceAt(o.T, &o.Place)
	if in != nil && in.Label == label.No {
		err = o.MayEverUse(in)
	}
	if err != nil {
		return done(err)
	}
	if in != nil && in.Kind == object.KindTerminal && !o.has(unix.O_NOCTTY|unix.O_CREAT|unix.O_TRUNC) && fdtable.TakesTerminal(o.T) {
		return o.byKernel(o.world.Public)
	}
	fd, err := o.walker().ReopenAtOnce(o.File, o.flags)
	if err == nil && in == nil {
		err = o.fds.AddPty(fd)
	}
	return o.finish(fd, o.world.Public, err)
}

// fifo opens a FIFO, and parks the call until the other end is open too.
func (o *opening) fifo(inode *object.Object) answer {
	w := &o.wait
	fd, err := w.FD, error(nil)
	if w.Events == 0 { // this end is not open yet
		o.listener.Pin(o.id) // the other end sees the opening
		if fd, err = o.walker().ReopenAtOnce(o.File, o.flags); err == nil {
			o.lot.HurryOpeners(o.File.ID())
		}
	}
	waiting, err := park.AwaitsOtherEnd(o.flags, fd, err)
	if !waiting {
		return o.finish(fd, inode, err)
	}
	if w.fifo == nil { // its name may be gone by the next attempt
		held := o.Place
		held.File = new(*o.File)
		held.File.FD, err = w.held.Keep(o.File.FD)
		if err == nil && fd != -1 {
			fd, err = w.held.Keep(fd)
		}
		if err != nil {
			return done(err)
		}
		w.fifo, w.FIFO = &held, o.File.ID()
	}
	return o.block(fd, unix.POLLIN)
}

// pathOnly is an O_PATH open. The kernel makes it, unless only the caller's level of a multilevel place leads to the file.
func (o *opening) pathOnly(t *target) answer {
	if !o.ThroughLevel {
		return o.byKernel(t.inode)
	}
	fd, d, err := o.handleFor(t)
	if err != nil {
		return done(err)
	}
	return o.give(fd, d, o.has(unix.O_CLOEXEC))
}

// byKernel is for the two things that the monitor cannot do for a caller: an
// O_PATH descriptor, and taking a controlling terminal. Neither call can change
// a file, so the kernel makes it, and what it really opened is judged.
func (o *opening) byKernel(inode *object.Object) answer {
	if !o.has(unix.O_PATH) { // another thread could read it before it is judged
		o.world.StepFor(o.P, object.NoFD)
	}
	return o.make(func(own int) (*object.Description, error) {
		f, err := state.NewFile(own, "")
		if err != nil {
			return nil, err
		}
		if f.ID() != o.File.ID() || f.Stat.Mnt_id != o.File.Stat.Mnt_id {
			if !o.has(unix.O_PATH) || !o.walker().Retrace(&o.Place, own) {
				return nil, execve.ErrSwapped
			}
			inode, o.judged = o.paths.InodeAt(o.File), false
		}
		return o.describe(own, inode), nil
	})
}
