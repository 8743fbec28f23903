package calls

// --withhold: the agent reads one line, and then the end, from a stream that has risen above it.

import (
	"cmp"

	"golang.org/x/sys/unix"

	"ixlab/internal/monitor/object"
	"ixlab/internal/monitor/withhold"
)

// withholding wraps the handler of a call that reads from its first argument.
func withholding(read handler) handler {
	return func(c *call) answer {
		if !c.terms.Withhold {
			return read(c)
		}
		e, err := c.entry(c.int(0))
		if err == nil && c.FindsEmpty(e) {
			return result(0, nil)
		} else if err != nil || c.number == unix.SYS_PREADV2 && int64(c.args[3]) != -1 || !c.Withholds(e) { // a stream has no offsets
			return read(c)
		}
		return c.tellWithheld(e)
	}
}

// tellWithheld answers a read of any kind with as much of the line as fits.
func (c *call) tellWithheld(e *object.Entry) answer {
	if err := c.Withhold(e); err != nil {
		return done(err)
	}
	var flags int
	switch c.number {
	case unix.SYS_RECVFROM, unix.SYS_RECVMMSG:
		flags = c.int(3)
	case unix.SYS_RECVMSG:
		flags = c.int(2)
	}
	n, err := c.storeMessage(e.Withheld.Rest(), nil, 0)
	if err == nil && flags&unix.MSG_PEEK == 0 && e.Withheld.Take(n) {
		err = c.discardRest(e.Description)
	}
	return c.received(n, err)
}

// discardRest throws away all that comes to the caller's stream from now on.
func (c *call) discardRest(d *object.Description) error {
	fd, err := c.tracer.Borrow(c.T.Task, c.int(0))
	if err != nil || d.Socket != nil && d.Socket.Datagram() {
		return err
	}
	tree := c.family // the next call reuses c
	return withhold.Reader{FD: fd, IsPipe: d.FileType == unix.S_IFIFO, Post: c.post, IsOpen: func() bool { return tree.IsHeld(d) }}.Discard()
}

// mute answers a raised tool's write as if it had all been written. The agent gets the line instead.
func (c *call) mute(e *object.Entry) answer {
	own, err := c.tracer.Borrow(c.T.Task, c.int(0))
	if err == nil {
		err = c.TellMuted(e, own)
	}
	if err == unix.EAGAIN {
		return c.block(own, unix.POLLOUT)
	}
	spans, fault := c.ioSpans()
	var size uint64
	for _, s := range spans {
		size += min(s.size, mostAtOnce)
	}
	return result(int(min(size, mostAtOnce)), cmp.Or(c.brokenPipe(err), fault))
}
