package calls

// Reading, writing and seeking.

import (
	"golang.org/x/sys/unix"

	"ixlab/internal/audit"
	"ixlab/internal/monitor/flow"
	"ixlab/internal/monitor/object"
	"ixlab/pkg/check"
	"ixlab/pkg/label"
)

func sysRead(c *call) answer { return c.readCall(flow.AtPointer) }

func sysPread(c *call) answer { return c.readCall(flow.AtOffset) }

// preadv2 and pwritev2 use the seek pointer if their offset is -1.
func sysPreadv2(c *call) answer { return c.readCall(int64(c.args[3]) == -1) }

func (c *call) readCall(seeks bool) answer {
	e, err := c.read(c.int(0), seeks)
	if err == nil && attended(e) && seeks {
		return c.attend(e, 0)
	}
	c.mayWait(c.int(0), unix.POLLIN)
	return unless(err)
}

func sysWrite(c *call) answer { return c.writeCall(flow.AtPointer) }

func sysPwrite(c *call) answer { return c.writeCall(flow.AtOffset) }

func sysPwritev2(c *call) answer {
	const noAppend = 0x20 // RWF_NOAPPEND
	if c.int(5)&noAppend != 0 {
		if _, err := c.overwrite(c.int(0)); err != nil {
			return done(err)
		}
	}
	return c.writeCall(int64(c.args[3]) == -1)
}

func (c *call) writeCall(seeks bool) answer {
	e, err := c.fds.UseToMove(c.T, c.int(0), true)
	if err == nil && seeks && c.Mutes(e) {
		return c.mute(e)
	} else if err == nil && seeks && c.sendsFor(e) {
		return c.writeFor(e)
	} else if err == nil {
		err = c.writeTo(e, c.int(0), seeks)
	}
	c.mayWait(c.int(0), unix.POLLOUT)
	return unless(c.brokenPipe(err))
}

// overwrite refuses a descriptor whose file is append-only.
func (c *call) overwrite(fd int) (*object.Entry, error) {
	e, err := c.usable(fd, true)
	if err != nil {
		return nil, err
	}
	return e, c.Verdict(check.Overwrite(&e.Out.File), "overwrite", e.Out)
}

// sysResize is ftruncate and fallocate.
func sysResize(c *call) answer {
	e, err := c.entry(c.int(0))
	if err != nil || !e.Writable || e.FileType != unix.S_IFREG && e.FileType != unix.S_IFBLK {
		return unless(err) // the kernel refuses it
	}
	if _, err := c.overwrite(c.int(0)); err != nil {
		return done(err)
	}
	c.T.Flight.Writes = e.Out
	return unless(c.Assign(e.Out))
}

// sysLseek is seek and then tell, or with no movement only tell.
func sysLseek(c *call) answer {
	fd, offset, whence := c.int(0), int64(c.args[1]), c.int(2)
	e, err := c.entry(fd)
	if err != nil || e.Pointer == nil {
		return unless(err)
	}
	if err := c.AuditUse(audit.Seeks, e.In); err != nil {
		return done(err)
	}
	d := e.View(e.Pointer, flow.AtPointer)
	if whence != unix.SEEK_CUR || offset != 0 {
		d.Seek, err = c.checkSeek(e, whence)
		if err != nil {
			return done(err)
		}
	}
	l, refusal := check.RS(&c.P.Process, &d)
	if err := c.Verdict(refusal, "read the seek pointer of", e.In); err != nil {
		return done(err)
	}
	if err := c.RaiseProcess(l, e.Pointer.Cause(c.P, e.In), "looked at"); err != nil {
		return done(err)
	}
	if e.Pointer.Label.Leq(d.Seek) || e.Pointer == c.world.StrayPointer {
		c.SetPointer(e.Pointer, d.Seek.Join(e.Pointer.Label))
		c.T.Flight.Pointers[0] = e.Pointer
		if whence > unix.SEEK_CUR {
			c.T.Flight.Reads = e.In
		}
		return proceed
	}
	// The label is to fall, and may only if the old position really is forgotten.
	own, err := c.tracer.Borrow(c.T.Task, fd)
	if err != nil {
		return done(err)
	}
	c.world.RecallPointer(c.T, e.Pointer)
	position, err := unix.Seek(own, offset, whence)
	if err == nil {
		c.SetPointer(e.Pointer, d.Seek)
	}
	return result(int(position), err)
}

func (c *call) checkSeek(e *object.Entry, whence int) (l label.Label, err error) {
	if err := c.Exclusive(e.Description); err != nil {
		return l, err
	}
	if err := c.paths.Refresh(e.In); err != nil {
		return l, err
	}
	d := e.View(e.Pointer, flow.AtPointer)
	l, refusal := check.WS(&c.P.Process, &d, &e.In.File, whence)
	return l, c.Verdict(refusal, "seek in", e.In)
}
