package calls

// Sending and receiving on sockets. Package socket says which sends the monitor must make, and judges those.

import (
	"slices"

	"golang.org/x/sys/unix"

	"ixlab/internal/kernel"
	"ixlab/internal/monitor/flow"
	"ixlab/internal/monitor/object"
	"ixlab/internal/monitor/socket"
)

// receives returns the handler of a call with its flags at the given position.
func receives(flags int) handler {
	return func(c *call) answer {
		if _, err := c.socketArg(); err != nil {
			return done(err)
		}
		e, err := c.read(c.int(0), flow.AtOffset)
		if err == nil && attended(e) {
			return c.attend(e, c.int(flags))
		}
		if err == nil && e.Socket.Family == unix.AF_UNIX && c.number != unix.SYS_RECVFROM {
			c.mayReceive(e.Socket, c.int(0))
		}
		if c.int(flags)&unix.MSG_DONTWAIT == 0 {
			c.mayWait(c.int(0), unix.POLLIN)
		}
		return unless(err)
	}
}

// attended reports whether the monitor must see who sent a datagram before e is read.
func attended(e *object.Entry) bool { return e.Socket != nil && e.Socket.Attended() }

// attend follows the check of such a read.
func (c *call) attend(e *object.Entry, flags int) answer {
	if flags&unix.MSG_ERRQUEUE != 0 {
		return proceed
	}
	s, err := c.onSocket(e, c.int(0)).Borrow()
	if err != nil {
		return done(err)
	}
	c.listener.Pin(c.id)
	reply, err := s.Attend(flags)
	if err != nil {
		return c.doneOrBlocked(s, err)
	}
	if reply != nil {
		return c.received(c.storeMessage(reply.Data, reply.From, unix.MSG_TRUNC))
	}
	c.mayWait(c.int(0), unix.POLLIN)
	return proceed
}

// sends returns the handler of a call with its flags at the given position. It
// calls byMonitor unless the kernel can be left to send.
func sends(at int, byMonitor func(c *call, s socket.Call, flags int) answer) handler {
	return func(c *call) answer {
		s, err := c.socketArg()
		if err != nil {
			return done(err)
		}
		flags := c.int(at)
		copies, err := s.BeforeSend(flags, c.number == unix.SYS_SENDTO && c.args[4] == 0)
		if err != nil {
			return done(err)
		}
		if !copies {
			if _, err = c.write(c.int(0), flow.AtOffset); flags&unix.MSG_DONTWAIT == 0 {
				c.mayWait(c.int(0), unix.POLLOUT)
			}
			return unless(c.sendError(err, flags))
		}
		if s, err = s.Borrow(); err != nil {
			return done(err)
		}
		return byMonitor(c, s, flags)
	}
}

// sendsFor reports whether e is a socket whose writes the monitor must make.
func (c *call) sendsFor(e *object.Entry) bool {
	return e.Socket != nil && c.onSocket(e, c.int(0)).Vets()
}

// beforeWrite precedes a write to a socket that is left to the kernel, or copied from a file.
func (c *call) beforeWrite(e *object.Entry, fd int) error { return c.onSocket(e, fd).BeforeWrite() }

// writeFor is write, writev or pwritev2 as a send.
func (c *call) writeFor(e *object.Entry) answer {
	s, err := c.onSocket(e, c.int(0)).Borrow()
	if err != nil {
		return done(err)
	}
	spans, err := c.ioSpans()
	if err != nil {
		return c.partly(err)
	}
	c.listener.Pin(c.id)
	return c.sendWhole(s, 0, outgoing{spans: spans})
}

func (c *call) sendError(err error, flags int) error {
	if flags&unix.MSG_NOSIGNAL != 0 {
		return err
	}
	return c.brokenPipe(err)
}

func doSendto(c *call, s socket.Call, flags int) answer {
	out := outgoing{spans: []span{{c.args[1], c.args[2]}}}
	if c.args[4] != 0 {
		var err error
		out.to, err = c.loadAddress(c.args[4], c.int(5))
		if err != nil {
			return done(err)
		}
		if kind := s.Entry().Socket; len(out.to) == 0 && kind.Internet() && kind.Datagram() { // sendmsg would take it for no address
			return done(unix.EINVAL)
		}
	}
	return c.sendWhole(s, flags, out)
}

func doSendmsg(c *call, s socket.Call, flags int) answer {
	if a, sent := c.sendAsItself(s, flags); sent {
		return a
	}
	out, err := c.loadMessage(c.args[1])
	if err != nil {
		return c.partly(err)
	}
	return c.sendWhole(s, flags, out)
}

// sendWhole goes on until a stream has taken all of a message.
func (c *call) sendWhole(s socket.Call, flags int, out outgoing) answer {
	n, more, err := c.send(s, flags, out, c.wait.progress)
	c.wait.progress += n
	if (err == unix.EAGAIN || err == nil && more) && flags&unix.MSG_DONTWAIT == 0 {
		return c.awaitRoom(s.FD(), out, err)
	}
	return c.partly(c.sendError(err, flags))
}

// awaitRoom waits to send. A socket that names another's full queue polls as writable.
func (c *call) awaitRoom(fd int, out outgoing, err error) answer {
	if len(out.to) > 0 {
		return c.blockOnSocket(fd, 0, err)
	}
	return c.blockOnSocket(fd, unix.POLLOUT, err)
}

func doSendmmsg(c *call, s socket.Call, flags int) answer {
	for w := &c.wait; w.progress < min(int(uint32(c.args[2])), mostSpans); {
		addr := c.args[1] + headerSize*uint64(w.progress)
		out, err := c.loadMessage(addr)
		if err != nil {
			return c.partly(err)
		}
		n, more, err := c.send(s, flags, out, 0)
		if err == unix.EAGAIN && flags&unix.MSG_DONTWAIT == 0 {
			return c.awaitRoom(s.FD(), out, err)
		} else if err != nil {
			return c.partly(c.sendError(err, flags))
		}
		w.progress++
		if more {
			c.T.WakeUp()
		}
		if err := c.store(addr+sentOffset, kernel.Bytes(new(uint32(n)))); err != nil || more {
			break
		}
	}
	return c.partly(nil)
}

// send copies a message from byte skip on, and sends what it can without waiting.
func (c *call) send(s socket.Call, flags int, out outgoing, skip int) (n int, more bool, err error) {
	if _, err := c.usable(c.int(0), true); err != nil {
		return 0, false, err
	}
	m := socket.Message{To: out.to, Flags: flags}
	if skip == 0 { // it goes with the first byte
		m.Control = out.control
	}
	m.Data, more, err = c.gather(out.spans, skip, s.Entry().Socket.Kind == unix.SOCK_STREAM)
	if err != nil {
		return 0, false, err
	}
	n, err = s.Send(m)
	return n, more || n < len(m.Data), err
}

// sendAsItself has the kernel make a sendmsg whose reader is told who sent it,
// since the monitor may not claim to be another process. That is safe while
// nobody can change the message: its header and ancillary data must lie in
// private memory, whose other users are halted. It reports false if it has
// done nothing.
func (c *call) sendAsItself(s socket.Call, flags int) (answer, bool) {
	const whole = 16 << 10 // a socket with room takes this much without waiting
	if !s.NamesSender() || c.wait.progress > 0 || !kernel.Ready(s.FD(), unix.POLLOUT) {
		return answer{}, false
	}
	regions, ok := c.family.Regions(c.P.Space)
	c.world.RecallTrapped(c.T, func(t *object.Thread) bool { return t.Flight.Writes != nil && t.Flight.Writes.Proc != nil })
	private := func(addr, size uint64) bool {
		addr = kernel.Untagged(addr)
		return !slices.ContainsFunc(regions, func(r kernel.Region) bool { return r.Start < addr+size && addr < r.End })
	}
	var h messageHeader
	if !ok || !private(c.args[1], headerSize) || c.load(c.args[1], kernel.Bytes(&h)) != nil || h.name != 0 {
		return answer{}, false
	}
	out, err := c.loadMessage(c.args[1])
	var size uint64
	for _, part := range out.spans {
		size += min(part.size, whole+1)
	}
	if err != nil || size > whole || h.length > 0 && !private(h.control, h.length) {
		return answer{}, false
	}
	if _, err = c.write(c.int(0), flow.AtOffset); err == nil {
		err = s.VetControl(out.control, s.Entry().Out)
	}
	if err != nil {
		return done(c.sendError(err, flags)), true
	}
	_, _ = c.run() // the caller has the error
	return answered, true
}
