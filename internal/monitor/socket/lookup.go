package socket

// Look-ups. A socket that was meant for the resolver is connected to itself
// instead. The monitor takes the queries, and answers through the same socket.

import (
	"cmp"
	"errors"
	"fmt"
	"net/netip"
	"strings"

	"golang.org/x/sys/unix"

	"ixlab/internal/kernel"
	"ixlab/internal/monitor/explain"
	"ixlab/internal/monitor/network"
	"ixlab/internal/monitor/object"
	"ixlab/internal/monitor/route"
	"ixlab/internal/state"
	"ixlab/pkg/check"
	"ixlab/pkg/label"
)

// lookups is the state of a socket whose queries the monitor answers.
type lookups struct {
	resolver netip.AddrPort // that it was to be connected to, if any
	partial  []byte         // of a query over TCP
	answers  []Answer       // to queries over UDP; a datagram from the socket itself stands for each
}

// An Answer is a reply, and the address that it is to seem to come from.
type Answer struct {
	From kernel.Address
	Data []byte
}

// standsIn reports whether peer is a resolver, and the monitor is to answer in its place.
func (s *networked) standsIn(c Call, peer netip.AddrPort, standing state.Standing) bool {
	if _, is := c.names.Resolver(peer); !is || s.astray || s.foreign {
		return false
	}
	n := c.network()
	return c.hasBroker() || n.Reach != check.ReachOpen || len(c.dir.HostMedia(n)) > 0 || standing.Accepts != label.Bottom ||
		standing.Label != label.No && !c.P.Label.Leq(standing.Label) && !c.P.Caps.Has(label.NoChk)
}

// connectToMonitor stands for connecting the socket to a resolver.
func (s *networked) connectToMonitor(c Call, resolver netip.AddrPort) error {
	if kernel.Local(c.fd, s.Family).Port() == 0 {
		if err := kernel.Bind(c.fd, kernel.InternetAddress(s.Family, netip.AddrPortFrom(route.Loopback(resolver.Addr()), 0))); err != nil {
			return err
		}
		c.notePort(s, c.fd)
	}
	outcome := kernel.Connect(c.fd, kernel.InternetAddress(s.Family, route.OwnAddress(c.fd, s.Family)))
	if outcome != nil && outcome != unix.EINPROGRESS {
		return outcome
	}
	queued := label.Bottom
	if s.bound || s.connected || s.d.In.Fix == label.Loose { // others may have sent to it
		queued = s.d.In.Label
	}
	in := c.world.LooseAt(object.KindNetwork, "the resolver", queued)
	s.connected, s.link = true, link{mode: takingQueries, lookups: &lookups{resolver: resolver}}
	c.world.Reach(s.d, in, in)
	return cmp.Or(s.noteChooser(c), outcome)
}

// takeQueries takes the start of data as a part of the stream of queries, and returns how much that was.
func (s *tcp) takeQueries(c Call, data []byte) (int, error) {
	const most = 4 << 10 // before others are served
	if err := s.noteChooser(c); err != nil {
		return 0, err
	}
	l, n := s.lookups, min(len(data), most)
	l.partial = append(l.partial, data[:n]...)
	for {
		query, rest, whole := network.Unframe(l.partial)
		l.partial = rest
		if !whole {
			return n, nil
		}
		if err := s.ask(c, l.resolver, query, func(fd int, reply []byte) {
			_, _ = kernel.Send(fd, nil, network.Frame(reply), nil, 0) // a program that does not read its answers loses them
		}); err != nil {
			return 0, err
		}
	}
}

// takeQuery takes a datagram for the resolver that the caller knows as address.
func (s *udp) takeQuery(c Call, resolver netip.AddrPort, address kernel.Address, query []byte) error {
	const mostUnread = 256
	if s.lookups == nil {
		c.recallUsers(s.d) // only the monitor can give them an answer
		var err error
		if _, connected := kernel.Peer(c.fd, s.Family); connected {
			err = s.connectToMonitor(c, resolver)
		} else {
			s.lookups, s.bound = new(lookups), true
			if own := kernel.Local(c.fd, s.Family); own.Port() == 0 {
				err = kernel.Bind(c.fd, kernel.InternetAddress(s.Family, own))
			}
		}
		if err != nil {
			return err
		}
	}
	if err := c.Assign(s.floating(c)); err != nil {
		return err
	}
	return s.ask(c, resolver, query, func(fd int, reply []byte) {
		if s.astray || len(s.lookups.answers) >= mostUnread {
			return
		}
		if _, err := kernel.Send(fd, kernel.InternetAddress(s.Family, route.OwnAddress(fd, s.Family)), []byte{0}, nil, 0); err == nil {
			s.lookups.answers = append(s.lookups.answers, Answer{From: address, Data: reply})
		}
	})
}

// ask judges a query, and sees that deliver is called with a reply, now or later.
func (s *networked) ask(c Call, resolver netip.AddrPort, query []byte, deliver func(fd int, reply []byte)) error {
	own, err := unix.FcntlInt(uintptr(c.fd), unix.F_DUPFD_CLOEXEC, 0)
	if err != nil {
		return err
	}
	asked := s.lookups
	answer := func(reply []byte) {
		if s.lookups == asked { // it has not been connected elsewhere since
			deliver(own, reply)
		}
		unix.Close(own)
	}
	n, p, q := c.network(), c.P, network.ParseQuestion(query)
	// The resolver passes a query on to the name's owner, so only its own label lets it have one as it is.
	server := c.tableStanding(resolver)
	barred := check.Network(n.Reach, false, false)
	if !q.OnlyAsks && barred == nil { // it is for the server itself, as a message to any other would be
		way := route.WayOf(&c.routes, c.fd, s.Family, resolver, nil, nil)
		barred = check.Network(n.Reach, c.dir.AddressStanding(n, resolver).Listed, way.Local())
	}
	free := barred == nil && server.Takes(p.Label)
	name, listed := c.names.Cleared(n, q.Name, p.Label)
	if free && (listed || c.names.Watches(q.Name)) {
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
	o := place(object.KindNetwork, cmp.Or(q.Name, "a name"), server, object.Remedy{Flag: "--allow", Value: q.Name})
	o.Hushed = c.names.Incidental(q.Name)
	if !state.IsHostName(q.Name) {
		o.Remedy = object.Remedy{}
	}
	verb, failure := "look up", network.ErrNoSuchName
	if serverOnly {
		o, verb, failure, listed = hostPlace(resolver, "", server), "send more than a look-up to", network.ErrNoQuery, false
	} else if listed && !free && n.Reach != check.ReachNone { // so its label is the cause
		o, barred = o.CopyAt(label.Bottom), nil
	}
	if err = c.Verdict(barred, verb, o); err == nil {
		err = c.Address(o, verb)
	}
	if err == nil && listed && !free && !c.world.Terms.Permissive { // as for a name that is labelled NO
		err = c.Address(object.Rigid(object.KindNetwork, o.Name, label.No, "the media table says so"), "look up")
	}
	if err == nil {
		err = c.RaiseObject(s.floating(c), server.Label)
	}
	if err != nil {
		if answer(q.Reply(nil, failure)); explain.IsRefused(err) {
			return nil
		}
		return err
	}
	at, _ := c.names.Resolver(resolver)
	c.names.Relay(at, query, !s.Datagram(), s.d.In.Label == label.Bottom, answer)
	return nil
}

func lookupFailure(p *object.Process, name string, failure error) string {
	text := fmt.Sprintf("%s cannot look up %s: %v", p, name, failure)
	if strings.HasPrefix(name, "*") && errors.Is(failure, network.ErrNoSuchName) {
		text += "; what a wildcard matches is not sent for a process with a label, so list the host by its own name"
	}
	return text
}
