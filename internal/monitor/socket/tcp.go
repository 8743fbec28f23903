package socket

import (
	"net/netip"

	"golang.org/x/sys/unix"

	"ixlab/internal/kernel"
	"ixlab/internal/monitor/crossing"
)

// A tcp is an internet socket that carries a stream.
type tcp struct{ networked }

func (s *tcp) HasListened() bool { return s.listens > 0 }

func (s *tcp) connect(c Call, to destination) error {
	if s.broker = (netip.AddrPort{}); to.places != nil {
		return s.connectToBroker(c, to)
	}
	return s.connectAnd(c, to, s.labelLink)
}

// labelLink finishes labelling a connection that has just been begun. labelByPeer knew only the peer's
// address; this adds what the flags and the host's name allow, or links the socket to the session's own listener.
func (s *tcp) labelLink(c Call, to destination) error {
	if to.served != nil {
		return s.linkToOwn(c, to)
	}
	if watched := c.detours.routes != nil && to.places == nil; to.named || watched {
		s.mode, s.greeting = readingGreeting, &greeting{peer: to.peer, local: to.way.Local(), named: to.named, watched: watched}
	}
	s.d.In.Name = to.medium.Name
	// A connection that is kept waiting may yet reach a listener of the session's.
	if len(to.nearby) > 0 || to.peer.Addr().IsLoopback() && kernel.TCPState(c.fd) == unix.BPF_TCP_SYN_SENT {
		if err := s.expectArrival(c, to.peer); err != nil {
			return err
		}
	}
	s.cross(c, crossing.TCP(c.fd, kernel.Local(c.fd, s.Family), to.peer))
	out := s.limit(s.echoed(c, to.medium))
	c.world.Reach(s.d, s.d.In, out)
	if to.named || to.medium.Exit != nil {
		return s.noteChooser(c)
	}
	return nil
}

// listen is made by the monitor, which must know since when a port has been the session's.
func (s *tcp) listen(c Call, backlog int) (made bool, err error) {
	if c, err = c.Borrow(); err != nil {
		return true, err
	}
	if err := s.offer(c, kernel.Local(c.fd, s.Family), listening); err != nil {
		return true, err
	}
	if err := c.detours.table.NoteListener(kernel.Local(c.fd, s.Family).Port()); err != nil {
		return true, err
	}
	resumed := kernel.TCPState(c.fd) == unix.BPF_TCP_LISTEN
	if err := c.asCaller(func() error { return unix.Listen(c.fd, backlog) }); err != nil {
		return true, err
	}
	s.anyPort = s.anyPort || !s.bound
	if !resumed || s.listens == 0 {
		s.listens++
	}
	s.bound = true
	s.labelByPeer(c.Owner, c.fd)
	return true, c.detours.table.NoteListener(s.port) // which the kernel may only now have chosen
}

func (s *tcp) beforeWrite(c Call) error {
	if s.mode == awaitingListener {
		return s.confirmListener(c)
	}
	return s.networked.beforeWrite(c)
}

func (s *tcp) send(c Call, m Message) (int, error) {
	m.To = nil
	if !s.vetted() { // this is the rest of a send that was
		if err := s.beforeWrite(c); err != nil {
			return 0, err
		}
		return c.sendTo(s.d.Out, m)
	}
	if m.Flags&unix.MSG_OOB != 0 { // the other end would read the stream without it
		return 0, unix.EOPNOTSUPP
	}
	// What is held back is sent by a later writer, so the options stand for all who have written.
	if err := c.Retrieve(s.options); err != nil {
		return 0, err
	}
	if s.mode == takingQueries {
		return s.takeQueries(c, m.Data)
	}
	return s.greet(c, m)
}
