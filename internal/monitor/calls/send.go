package calls

// Sending and receiving messages. Where a message can carry an address or
// descriptors, the monitor copies it once, checks the copy, and sends that.

import (
	"encoding/binary"
	"slices"

	"golang.org/x/sys/unix"

	"ixlab/internal/kernel"
	"ixlab/internal/monitor/flow"
	"ixlab/internal/monitor/hold"
	"ixlab/internal/monitor/object"
)

// A span is a struct iovec in the caller's memory.
type span struct{ addr, size uint64 }

// messageHeader is a struct mmsghdr, of which a struct msghdr is all but the end.
type messageHeader struct {
	name            uint64
	nameSize, _     int32
	spans, count    uint64
	control, length uint64
	_               uint64
}

const (
	sentOffset  = 56 // of the count of bytes in a struct mmsghdr
	headerSize  = 64
	mostSpans   = 1024
	mostAtOnce  = 1 << 30
	mostControl = 128 << 10
	mostInOne   = 16 << 20 // bytes of a datagram
)

type outgoing struct {
	to      kernel.Address
	spans   []span
	control []byte
	data    []byte // what has been copied of the spans
}

// receives returns the handler of a call with its flags at the given position.
func receives(flags int) handler {
	return func(c *call) answer {
		if _, err := c.socketEntry(); err != nil {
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

// sends returns the handler of a call with its flags at the given position. It
// calls byMonitor unless the kernel can be left to send.
func sends(at int, byMonitor func(c *call, e *object.Entry, fd, flags int) answer) handler {
	return func(c *call) answer {
		e, err := c.socketEntry()
		if err != nil {
			return done(err)
		}
		s, flags := e.Socket, c.int(at)
		if flags&unix.MSG_FASTOPEN != 0 && s.Internet() && !s.Datagram() { // it connects, too
			return done(unix.EOPNOTSUPP)
		}
		if flags&unix.MSG_DONTROUTE != 0 {
			c.stray(e.Description)
		}
		if flags&unix.MSG_MORE != 0 {
			c.cork(e.Description)
		}
		plain := c.number == unix.SYS_SENDTO && c.args[4] == 0
		if !c.sendsFor(e) && (plain || s.Family != unix.AF_UNIX && (!s.Datagram() || !s.Internet())) {
			if _, err = c.write(c.int(0), flow.AtOffset); flags&unix.MSG_DONTWAIT == 0 {
				c.mayWait(c.int(0), unix.POLLOUT)
			}
			return unless(c.sendError(err, flags))
		}
		fd, err := c.tracer.Borrow(c.T.Task, c.int(0))
		if err != nil {
			return done(err)
		}
		return byMonitor(c, e, fd, flags)
	}
}

func (c *call) sendError(err error, flags int) error {
	if flags&unix.MSG_NOSIGNAL != 0 {
		return err
	}
	return c.brokenPipe(err)
}

func doSendto(c *call, e *object.Entry, fd, flags int) answer {
	out := outgoing{spans: []span{{c.args[1], c.args[2]}}}
	if c.args[4] != 0 {
		var err error
		if out.to, err = c.loadAddress(c.args[4], c.int(5)); err != nil {
			return done(err)
		}
		if len(out.to) == 0 && e.Socket.Internet() && e.Socket.Datagram() { // sendmsg would take it for no address
			return done(unix.EINVAL)
		}
	}
	return c.sendWhole(e, fd, flags, out)
}

func doSendmsg(c *call, e *object.Entry, fd, flags int) answer {
	if a, sent := c.sendAsItself(e, fd, flags); sent {
		return a
	}
	out, err := c.loadMessage(c.args[1])
	if err != nil {
		return c.partly(err)
	}
	return c.sendWhole(e, fd, flags, out)
}

// sendWhole goes on until a stream has taken all of a message.
func (c *call) sendWhole(e *object.Entry, fd, flags int, out outgoing) answer {
	n, more, err := c.send(e, fd, flags, out, c.wait.progress)
	c.wait.progress += n
	if (err == unix.EAGAIN || err == nil && more) && flags&unix.MSG_DONTWAIT == 0 {
		return c.awaitRoom(fd, out, err)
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

func doSendmmsg(c *call, e *object.Entry, fd, flags int) answer {
	for w := &c.wait; w.progress < min(int(uint32(c.args[2])), mostSpans); {
		addr := c.args[1] + headerSize*uint64(w.progress)
		out, err := c.loadMessage(addr)
		if err != nil {
			return c.partly(err)
		}
		n, more, err := c.send(e, fd, flags, out, 0)
		if err == unix.EAGAIN && flags&unix.MSG_DONTWAIT == 0 {
			return c.awaitRoom(fd, out, err)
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

func (c *call) loadMessage(addr uint64) (out outgoing, err error) {
	var h messageHeader
	switch err := c.load(addr, kernel.Bytes(&h)); {
	case err != nil:
		return out, err
	case h.count > mostSpans:
		return out, unix.EMSGSIZE
	case h.length > mostControl:
		return out, unix.ENOBUFS
	}
	if h.name != 0 {
		if out.to, err = c.loadAddress(h.name, int(min(h.nameSize, 128))); err != nil {
			return out, err
		}
	}
	if out.spans, err = c.loadSpans(h.spans, h.count); err != nil {
		return out, err
	}
	out.control = make([]byte, h.length)
	return out, c.load(h.control, out.control)
}

func (c *call) loadSpans(addr, count uint64) (spans []span, err error) {
	if count > mostSpans {
		return nil, unix.EINVAL
	}
	raw := make([]byte, 16*count)
	err = c.load(addr, raw)
	for one := range slices.Chunk(raw, 16) {
		spans = append(spans, span{binary.NativeEndian.Uint64(one), binary.NativeEndian.Uint64(one[8:])})
	}
	if err == nil && slices.ContainsFunc(spans, func(s span) bool { return int64(s.size) < 0 }) {
		return nil, unix.EINVAL
	}
	return spans, err
}

// send checks a message and sends what it can from byte skip on, without waiting.
func (c *call) send(e *object.Entry, fd, flags int, out outgoing, skip int) (n int, more bool, err error) {
	if _, err := c.usable(c.int(0), true); err != nil {
		return 0, false, err
	}
	if skip > 0 {
		out.control = nil // it went with the first byte
	}
	s := e.Socket
	if out.data, more, err = c.gather(out.spans, skip, s.Kind == unix.SOCK_STREAM); err != nil {
		return 0, false, err
	}
	switch {
	case s.Family == unix.AF_UNIX:
		n, err = c.sendUnix(e, fd, flags, out)
	case s.Family == unix.AF_NETLINK:
		n, err = c.sendNetlink(e, fd, flags, out)
	case s.Datagram():
		n, err = c.sendDatagram(e, fd, flags, out)
	default:
		n, err = c.sendStream(e, fd, flags, out)
	}
	return n, more || n < len(out.data), err
}

func (c *call) sendUnix(e *object.Entry, fd, flags int, out outgoing) (int, error) {
	s, o := e.Socket, e.Out
	if s.Datagram() && len(out.to) > 0 {
		to, err := c.approach(e, fd, out.to, nil)
		if err != nil {
			return 0, err
		}
		if out.to = to.address; to.served != nil {
			o = to.served.Queue()
		} else if o = c.echoed(e.Description, to.medium); to.barred != nil {
			if err := c.Verdict(to.barred, "write to", o); err != nil {
				return 0, err
			}
		}
		s.Connected = true
	}
	return c.sendTo(e, o, fd, flags, out)
}

// sendTo checks a message as a write to o, and sends it.
func (c *call) sendTo(e *object.Entry, o *object.Object, fd, flags int, out outgoing) (int, error) {
	if err := c.CheckWrite(e, o, flow.AtOffset); err != nil {
		return 0, err
	}
	if err := c.vetControl(out.control, o); err != nil {
		return 0, err
	}
	return c.sendAsCaller(e.Socket, fd, out, out.data, flags)
}

// sendAsCaller sends what has been checked. On a Unix socket the kernel would
// vouch for the monitor's real user, so it claims the caller's instead; a claim
// of the caller's own, which vetClaim has passed, comes later and wins.
func (c *call) sendAsCaller(s *object.Socket, fd int, out outgoing, data []byte, flags int) (n int, err error) {
	rights := c.T.Creds
	if s.Family == unix.AF_UNIX && rights != c.tracer.Own() {
		claim := unix.Ucred{Pid: int32(unix.Getpid()), Uid: rights.User.Real, Gid: rights.Group.Real}
		out.control = append(unix.UnixCredentials(&claim), out.control...)
		rights = new(*rights)
		rights.Effective |= 1<<unix.CAP_SETUID | 1<<unix.CAP_SETGID
	}
	err = c.tracer.As(rights, func() (err error) {
		n, err = kernel.Send(fd, out.to, data, out.control, flags)
		return err
	})
	return n, err
}

// gather copies a message from byte skip on; for a stream, only a chunk of it.
func (c *call) gather(spans []span, skip int, stream bool) (data []byte, more bool, err error) {
	var total uint64
	for _, s := range spans {
		total += min(s.size, mostAtOnce)
	}
	size := max(0, int(min(total, mostAtOnce))-skip)
	if more = stream && size > hold.Chunk; more {
		size = hold.Chunk
	} else if size > mostInOne {
		return nil, false, unix.EMSGSIZE
	}
	data = c.hold.Buffer(size)
	rest, passed := data, uint64(skip)
	for _, s := range spans {
		over := min(passed, s.size)
		part := rest[:min(s.size-over, uint64(len(rest)))]
		if err := c.load(s.addr+over, part); err != nil {
			return nil, false, err
		}
		rest, passed = rest[len(part):], passed-over
	}
	return data, more, nil
}
