package calls

import (
	"golang.org/x/sys/unix"

	"ixlab/internal/kernel"
	"ixlab/internal/monitor/fdtable"
	"ixlab/internal/monitor/object"
	"ixlab/pkg/label"
)

// takesTerminal reports whether opening a terminal would make it the caller's
// controlling one.
func (c *call) takesTerminal() bool {
	s, err := kernel.ReadStat(c.T.ID())
	return err == nil && s.Session == c.P.PID && s.Terminal == 0
}

func (o *opening) device() answer {
	var err error
	number, character := fdtable.DeviceOf(o.File), o.File.Type() == unix.S_IFCHR
	if character && number == fdtable.DevTTY && o.Via == nil {
		if o.File, err = o.fds.ControllingTerminal(o.T, o.File); err != nil {
			return done(err)
		}
	}
	master := character && number == fdtable.DevPtmx
	if in, _ := o.fds.Device(-1, o.File); !master {
		if in.Label == label.No {
			if err := o.mayEverUse(in); err != nil {
				return done(err)
			}
		}
		if in.Kind == "terminal" && !o.has(unix.O_NOCTTY|unix.O_CREAT|unix.O_TRUNC) && o.takesTerminal() {
			return o.byKernel(o.world.Public)
		}
	}
	fd, err := o.reopenAtOnce()
	if err == nil && master {
		err = o.fds.AddPty(fd)
	}
	return o.finish(fd, o.world.Public, err)
}

// fifo waits for the other end without blocking the monitor. A reader's end is
// open meanwhile; a writer's cannot be until there is a reader.
func (o *opening) fifo(inode *object.Object) answer {
	mode, w := o.flags&unix.O_ACCMODE, &o.wait
	fd, err := w.FD, error(nil)
	if w.Events == 0 {
		o.listener.Pin(o.id) // the other end sees the opening
		if fd, err = o.reopenAtOnce(); err == nil {
			o.lot.HurryOpeners(o.File.ID())
		}
	}
	waiting := !o.has(unix.O_NONBLOCK) && mode == unix.O_WRONLY && err == unix.ENXIO
	if !o.has(unix.O_NONBLOCK) && mode == unix.O_RDONLY && err == nil {
		var met bool
		met, err = kernel.HasMetWriter(fd)
		waiting = err == nil && !met
	}
	if !waiting {
		return o.finish(fd, inode, err)
	}
	if w.fifo == nil { // its name may be gone by the next attempt
		held := o.Place
		held.File = new(*o.File)
		if held.File.FD, err = w.keep(o.File.FD); err == nil && fd != -1 {
			fd, err = w.keep(fd)
		}
		if err != nil {
			return done(err)
		}
		w.fifo, w.FIFO = &held, o.File.ID()
	}
	return o.block(fd, unix.POLLIN)
}
