package monitor

// Opening devices and FIFOs.

import (
	"golang.org/x/sys/unix"

	"ixlab/internal/kernel"
	"ixlab/pkg/label"
)

func (o *opening) device() answer {
	var err error
	number, character := deviceOf(o.file), o.file.Type() == unix.S_IFCHR
	if character && number == devTTY && o.via == nil {
		if o.file, err = o.controllingTerminal(o.file); err != nil {
			return done(err)
		}
	}
	master := character && number == devPtmx
	if in, _ := o.m.device(-1, o.file); !master {
		if in.Label == label.No {
			if err := o.mayEverUse(in); err != nil {
				return done(err)
			}
		}
		if in.kind == "terminal" && !o.has(unix.O_NOCTTY|unix.O_CREAT|unix.O_TRUNC) && o.takesTerminal() {
			return o.byKernel(o.m.public)
		}
	}
	fd, err := o.reopenAtOnce()
	if err == nil && master {
		err = o.m.addPty(fd)
	}
	return o.finish(fd, o.m.public, err)
}

// fifo waits for the other end without blocking the monitor. A reader's end is
// open meanwhile; a writer's cannot be until there is a reader.
func (o *opening) fifo(inode *object) answer {
	mode, w := o.flags&unix.O_ACCMODE, &o.wait
	fd, err := int(w.poll.Fd), error(nil)
	if w.poll.Events == 0 {
		o.m.listener.Pin(o.id) // the other end sees the opening
		if fd, err = o.reopenAtOnce(); err == nil {
			o.m.hurryParked()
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
		held := o.place
		held.file = new(*o.file)
		if held.file.FD, err = unix.FcntlInt(uintptr(o.file.FD), unix.F_DUPFD_CLOEXEC, 0); err != nil {
			return done(err)
		}
		w.fifo = &held
	}
	return o.block(fd, unix.POLLIN)
}
