package calls

// Look-ups. A socket that was meant for the resolver is connected to itself
// instead. The monitor takes the queries, and answers through the same socket.

import (
	"cmp"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strings"

	"golang.org/x/sys/unix"

	"ixlab/internal/kernel"
	"ixlab/internal/monitor/explain"
	"ixlab/internal/monitor/network"
	"ixlab/internal/monitor/object"
	"ixlab/internal/monitor/socket"
	"ixlab/pkg/check"
	"ixlab/pkg/label"
	"ixlab/pkg/state"
)

// standsIn reports whether peer is a resolver, and the monitor is to answer in its place.
func (c *call) standsIn(s *object.Socket, peer netip.AddrPort, standing state.Standing) bool {
	if _, is := c.names.Resolver(peer); !is || s.Astray || s.Foreign {
		return false
	}
	n := c.network()
	return n.Reach != check.ReachOpen || len(c.dir.HostMedia(n)) > 0 || standing.Accepts != label.Bottom ||
		standing.Label != label.No && !c.P.Label.Leq(standing.Label) && !c.P.Caps.Has(label.NoChk)
}

// ownAddress returns where a socket can reach itself.
func ownAddress(fd, family int) netip.AddrPort {
	own := kernel.Local(fd, family)
	if own.Addr().IsUnspecified() || own.Addr().IsMulticast() {
		return netip.AddrPortFrom(loopbackFor(own.Addr()), own.Port())
	}
	return own
}

// connectToMonitor stands for connecting d to a resolver.
func (c *call) connectToMonitor(d *object.Description, fd int, resolver netip.AddrPort) error {
	s := d.Socket
	if kernel.Local(fd, s.Family).Port() == 0 {
		if err := kernel.Bind(fd, kernel.InternetAddress(s.Family, netip.AddrPortFrom(loopbackFor(resolver.Addr()), 0))); err != nil {
			return err
		}
		c.fds.NotePort(d, fd)
	}
	outcome := kernel.Connect(fd, kernel.InternetAddress(s.Family, ownAddress(fd, s.Family)))
	if outcome != nil && outcome != unix.EINPROGRESS {
		return outcome
	}
	in := c.world.Loose("network", "the resolver")
	if s.Bound || s.Connected || d.In.Fix == label.Loose { // others may have sent to it
		in.Label = d.In.Label
	}
	s.Connected, s.Link = true, object.Link{Vetted: true, Asking: &object.Asking{Resolver: resolver}}
	c.world.Reach(d, in, in)
	return cmp.Or(c.signed(d), outcome)
}

func (c *call) askByStream(d *object.Description, fd int, data []byte) error {
	if err := c.signed(d); err != nil {
		return err
	}
	asking := d.Socket.Asking
	asking.Partial = append(asking.Partial, data...)
	for {
		query, rest, whole := network.Unframe(asking.Partial)
		asking.Partial = rest
		if !whole {
			return nil
		}
		if err := c.ask(d, fd, asking.Resolver, query, func(fd int, reply []byte) {
			_, _ = kernel.Send(fd, nil, network.Frame(reply), nil, 0) // a program that does not read its answers loses them
		}); err != nil {
			return err
		}
	}
}

// askByDatagram takes a query for the resolver that the caller knows as address.
func (c *call) askByDatagram(d *object.Description, fd int, resolver netip.AddrPort, address kernel.Address, query []byte) error {
	const mostUnread = 256
	s := d.Socket
	if s.Asking == nil {
		c.recallUsers(d) // only the monitor can give them an answer
		var err error
		if _, connected := kernel.Peer(fd, s.Family); connected {
			err = c.connectToMonitor(d, fd, resolver)
		} else {
			s.Asking, s.Bound = new(object.Asking), true
			if own := kernel.Local(fd, s.Family); own.Port() == 0 {
				err = kernel.Bind(fd, kernel.InternetAddress(s.Family, own))
			}
		}
		if err != nil {
			return err
		}
	}
	if err := c.Assign(c.floating(d)); err != nil {
		return err
	}
	return c.ask(d, fd, resolver, query, func(fd int, reply []byte) {
		if s.Astray || len(s.Asking.Answers) >= mostUnread {
			return
		}
		if _, err := kernel.Send(fd, kernel.InternetAddress(s.Family, ownAddress(fd, s.Family)), []byte{0}, nil, 0); err == nil {
			s.Asking.Answers = append(s.Asking.Answers, object.Answer{From: address, Data: reply})
		}
	})
}

// ask judges a query, and sees that deliver is called with a reply, now or later.
func (c *call) ask(d *object.Description, fd int, resolver netip.AddrPort, query []byte, deliver func(fd int, reply []byte)) error {
	own, err := unix.FcntlInt(uintptr(fd), unix.F_DUPFD_CLOEXEC, 0)
	if err != nil {
		return err
	}
	asking := d.Socket.Asking
	answer := func(reply []byte) {
		if d.Socket.Asking == asking { // it has not been connected elsewhere since
			deliver(own, reply)
		}
		unix.Close(own)
	}
	n, p, q := c.network(), c.P, network.ParseQuestion(query)
	// The resolver passes a query on to the name's owner, so only its own label lets it have one as it is.
	server := state.Standing{Label: c.dir.AddressLabel(resolver), Listed: true}
	barred := check.Network(n.Reach, false, false)
	if !q.OnlyAsks && barred == nil { // it is for the server itself, as a message to any other would be
		way := socket.WayOf(&c.internet.routes, fd, d.Socket.Family, resolver, nil, nil)
		barred = check.Network(n.Reach, c.dir.AddressStanding(n, resolver).Listed, way.Local())
	}
	free := barred == nil && server.Takes(p.Label)
	name, listed := c.names.Cleared(n, q.Name, p.Label)
	if listed && free {
		name = q.Name
	}
	serverOnly := n.Reach == check.ReachRemote && barred != nil // a plain query would have passed
	switch {
	case name == "" || n.Reach == check.ReachNone || (free || serverOnly) && !q.WantsAddress():
	case !q.WantsAddress():
		answer(q.Reply(nil, nil))
		return nil
	case name != q.Name && c.names.Remembered(q.Name) != nil:
		answer(q.Reply(c.names.Remembered(q.Name), nil))
		return nil
	default:
		reporter, quiet := c.reporter, c.names.Incidental(q.Name) && strings.HasPrefix(name, "*")
		c.names.Lookup(name, func(addresses []netip.Addr, failure error) {
			if failure != nil && !quiet {
				reporter.SayOnce(p, "look up"+name, lookupFailure(p, name, failure))
			}
			answer(q.Reply(addresses, failure))
		})
		return nil
	}
	o := place("network", cmp.Or(q.Name, "a name"), server, object.Remedy{Flag: "--allow", Value: q.Name})
	o.Hushed = c.names.Incidental(q.Name)
	if !state.IsHostName(q.Name) {
		o.Remedy = object.Remedy{}
	}
	verb, failure := "look up", network.ErrNoSuchName
	if serverOnly {
		o, verb, failure, listed = hostPlace(resolver, "", server), "send more than a look-up to", network.ErrNoQuery, false
	} else if listed && !free && n.Reach != check.ReachNone { // so its label is the cause
		barred = nil
		o.Label = label.Bottom
	}
	if err = c.Verdict(barred, verb, o); err == nil {
		err = c.Tell(o, verb)
	}
	if err == nil && listed && !free && !c.terms.Permissive { // as for a name that is labelled NO
		err = c.Tell(object.Rigid("network", o.Name, label.No, "the media table says so"), "look up")
	}
	if err == nil {
		err = c.RaiseObject(c.floating(d), server.Label)
	}
	if err != nil {
		if answer(q.Reply(nil, failure)); explain.IsRefused(err) {
			return nil
		}
		return err
	}
	at, _ := c.names.Resolver(resolver)
	c.names.Relay(at, query, !d.Socket.Datagram(), d.In.Label == label.Bottom, answer)
	return nil
}

func lookupFailure(p *object.Process, name string, failure error) string {
	text := fmt.Sprintf("%s cannot look up %s: %v", p, name, failure)
	if strings.HasPrefix(name, "*") && errors.Is(failure, network.ErrNoSuchName) {
		text += "; what a wildcard matches is not sent for a process with a label, so list the host by its own name"
	}
	return text
}

// attended reports whether the monitor must see who sent a datagram before e is read.
func attended(e *object.Entry) bool {
	s := e.Socket
	return s != nil && s.Datagram() && (s.Asking != nil || s.Callers != nil)
}

// attend follows the check of such a read.
func (c *call) attend(e *object.Entry, flags int) answer {
	if flags&unix.MSG_ERRQUEUE != 0 {
		return proceed
	}
	s := e.Socket
	fd, err := c.tracer.Borrow(c.T.Task, c.int(0))
	if err != nil {
		return done(err)
	}
	c.listener.Pin(c.id)
	sender, err := kernel.Sender(fd)
	if err == unix.EAGAIN {
		s.Callers.Emptied()
	}
	if err == unix.EAGAIN && flags&unix.MSG_DONTWAIT == 0 {
		return c.blockOnSocket(fd, unix.POLLIN, err)
	} else if err != nil {
		return done(err)
	}
	from, _ := sender.Internet(s.Family)
	if s.Asking == nil || len(s.Asking.Answers) == 0 || from != ownAddress(fd, s.Family) {
		s.Callers.Heard(from)
		c.mayWait(c.int(0), unix.POLLIN)
		return proceed
	}
	next := s.Asking.Answers[0]
	if flags&unix.MSG_PEEK == 0 {
		s.Asking.Answers = slices.Delete(s.Asking.Answers, 0, 1)
		_, _, _ = unix.Recvfrom(fd, nil, unix.MSG_DONTWAIT) // if it stays, it is read as a datagram too short to be an answer
	}
	return c.received(c.storeAnswer(next, unix.MSG_TRUNC))
}

// received ends a read that has been given one message of n bytes.
func (c *call) received(n int, err error) answer {
	if c.number == unix.SYS_RECVMMSG && err == nil {
		return result(1, c.store(c.args[1]+sentOffset, kernel.Bytes(new(uint32(n)))))
	}
	return result(n, err)
}

// storeAnswer stores a for a read of any kind. If that does not fit, a message has the flags ifCut.
func (c *call) storeAnswer(a object.Answer, ifCut int32) (n int, err error) {
	const nameSizeOffset, lengthOffset, flagsOffset = 8, 40, 48 // in a struct msghdr
	var spans []span
	var name, nameSize uint64
	message := c.number == unix.SYS_RECVMSG || c.number == unix.SYS_RECVMMSG
	if message {
		var h messageHeader
		if err = c.load(c.args[1], kernel.Bytes(&h)); err == nil {
			name, nameSize = h.name, c.args[1]+nameSizeOffset
			spans, err = c.loadSpans(h.spans, h.count)
		}
	} else if spans, err = c.ioSpans(); c.number == unix.SYS_RECVFROM {
		name, nameSize = c.args[4], c.args[5]
	}
	for _, s := range spans {
		part := a.Data[n:][:min(s.size, uint64(len(a.Data)-n))]
		if n += len(part); err == nil {
			err = c.store(s.addr, part)
		}
	}
	if err == nil && name != 0 {
		err = c.storeAddress(name, nameSize, a.From)
	}
	if err != nil || !message {
		return n, err
	}
	var flags int32
	if n < len(a.Data) {
		flags = ifCut
	}
	return n, cmp.Or(c.store(c.args[1]+lengthOffset, make([]byte, 8)), c.store(c.args[1]+flagsOffset, kernel.Bytes(&flags)))
}
