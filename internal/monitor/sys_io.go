package monitor

// Reading, writing and seeking.

import (
	"golang.org/x/sys/unix"

	"ixlab/internal/audit"
	"ixlab/pkg/check"
	"ixlab/pkg/label"
)

func sysRead(c *call) answer { return c.readCall(atPointer) }

func sysPread(c *call) answer { return c.readCall(atOffset) }

// preadv2 and pwritev2 use the seek pointer if their offset is -1.
func sysPreadv2(c *call) answer { return c.readCall(int64(c.args[3]) == -1) }

func (c *call) readCall(seeks bool) answer {
	_, err := c.read(c.int(0), seeks)
	c.mayWait(c.int(0), unix.POLLIN)
	return unless(err)
}

func sysWrite(c *call) answer { return c.writeCall(atPointer) }

func sysPwrite(c *call) answer { return c.writeCall(atOffset) }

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
	_, err := c.write(c.int(0), seeks)
	c.mayWait(c.int(0), unix.POLLOUT)
	return unless(c.brokenPipe(err))
}

// overwrite refuses a descriptor whose file is append-only.
func (c *call) overwrite(fd int) (*entry, error) {
	e, err := c.usable(fd, true)
	if err != nil {
		return nil, err
	}
	return e, c.verdict(check.Overwrite(&e.out.File), "overwrite", e.out)
}

// sysResize is ftruncate and fallocate.
func sysResize(c *call) answer {
	e, err := c.entry(c.int(0))
	if err != nil || !e.writable || e.fileType != unix.S_IFREG && e.fileType != unix.S_IFBLK {
		return unless(err) // the kernel refuses it
	}
	if _, err := c.overwrite(c.int(0)); err != nil {
		return done(err)
	}
	c.t.flight.writes = e.out
	return unless(c.assign(e.out))
}

// sysLseek is seek and then tell, or with no movement only tell.
func sysLseek(c *call) answer {
	fd, offset, whence := c.int(0), int64(c.args[1]), c.int(2)
	e, err := c.entry(fd)
	if err != nil || e.pointer == nil {
		return unless(err)
	}
	if err := c.auditUse(audit.Seeks, e.in); err != nil {
		return done(err)
	}
	d := e.view(e.pointer, atPointer)
	if whence != unix.SEEK_CUR || offset != 0 {
		if d.Seek, err = c.checkSeek(e, whence); err != nil {
			return done(err)
		}
	}
	l, refusal := check.RS(&c.p.Process, &d)
	if err := c.verdict(refusal, "read the seek pointer of", e.in); err != nil {
		return done(err)
	}
	if err := c.raiseProcess(l, e.pointer.cause(c.p, e.in), "looked at"); err != nil {
		return done(err)
	}
	if e.pointer.label.Leq(d.Seek) || e.pointer == c.m.strayPointer {
		c.setPointer(e.pointer, d.Seek.Join(e.pointer.label))
		if c.t.flight.pointers[0] = e.pointer; whence > unix.SEEK_CUR {
			c.t.flight.reads = e.in
		}
		return proceed
	}
	// The label is to fall, and may only if the old position really is forgotten.
	own, err := c.m.borrow(c.t, fd)
	if err != nil {
		return done(err)
	}
	c.m.recallPointer(c.t, e.pointer)
	position, err := unix.Seek(own, offset, whence)
	if err == nil {
		c.setPointer(e.pointer, d.Seek)
	}
	return result(int(position), err)
}

func (c *call) checkSeek(e *entry, whence int) (l label.Label, err error) {
	if err := c.exclusive(e.description); err != nil {
		return l, err
	}
	if err := c.m.refresh(e.in); err != nil {
		return l, err
	}
	d := e.view(e.pointer, atPointer)
	l, refusal := check.WS(&c.p.Process, &d, &e.in.File, whence)
	return l, c.verdict(refusal, "seek in", e.in)
}
