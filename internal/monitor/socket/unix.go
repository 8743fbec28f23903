package socket

// Unix sockets. The two ends of a connection within the session share one label, as a pipe's do.

import (
	"bytes"
	"cmp"
	"strings"

	"golang.org/x/sys/unix"

	"ixlab/internal/kernel"
	"ixlab/internal/monitor/crossing"
	"ixlab/internal/monitor/object"
	"ixlab/internal/state"
	"ixlab/pkg/check"
	"ixlab/pkg/label"
)

type unixSocket struct {
	base
	boundTo           string        // its path or abstract name, as the media table would list it
	owner             int           // the process that SO_PEERCRED is to name
	pending           []*unixSocket // of a listener: its ends of the session's connections, in the order of its queue
	passesCredentials bool          // its reader is told who sent each message
}

// A unixStream is a SOCK_STREAM or SOCK_SEQPACKET socket.
type unixStream struct{ unixSocket }

type unixDatagram struct{ unixSocket }

// A unixName is an abstract name, or the inode of a socket file.
type unixName struct {
	abstract string
	file     state.ID
}

func (s *unixSocket) HasUnixName() bool { return s.boundTo != "" }

func (s *unixSocket) asUnix() *unixSocket { return s }

// unixOf returns the state of s, or nil if that is no Unix socket.
func unixOf(s *object.Socket) *unixSocket {
	if u, is := s.SocketState.(interface{ asUnix() *unixSocket }); is {
		return u.asUnix()
	}
	return nil
}

// parseUnix splits an address: one of path and abstract is set, or neither for an address with no name.
func parseUnix(a kernel.Address) (path, abstract string, err error) {
	switch {
	case a.Family() != unix.AF_UNIX || len(a) > unix.SizeofSockaddrUnix:
		return "", "", unix.EINVAL
	case len(a) > 2 && a[2] == 0:
		return "", "@" + string(a[3:]), nil
	}
	name, _, _ := bytes.Cut(a[2:], []byte{0})
	return string(name), "", nil
}

// pair makes b the other end of a. The two share a label.
func (ow *Owner) pair(a, b *object.Description) {
	a.Socket.Peer, b.Socket.Peer = b.Socket, a.Socket
	unixOf(a.Socket).connected, unixOf(b.Socket).connected = true, true
	ow.world.Reach(a, a.In, a.In)
	ow.world.Reach(b, a.In, a.In)
}

// nameLabel returns the label of the socket's name, which comes with whatever it sends.
func (s *unixSocket) nameLabel() label.Label {
	if s.bound {
		return s.options.Label
	}
	return label.Bottom
}

// attempt makes the system call of a connect.
func (s *unixSocket) attempt(c Call, to destination) error {
	c.recallUsers(s.d)
	err := c.asCaller(func() error { return kernel.Connect(c.fd, to.address) })
	if err == unix.EAGAIN { // the listener's queue is full
		return Blocked{Errno: err}
	}
	s.connected = s.connected || err == nil
	return err
}

func (s *unixStream) connect(c Call, to destination) error {
	if to.served != nil { // each end can learn the other's name
		if err := c.RaiseObject(s.d.In, s.nameLabel().Join(to.served.options.Label)); err != nil {
			return err
		}
	}
	if err := s.attempt(c, to); err != nil {
		return err
	}
	if to.medium != nil {
		s.cross(c, crossing.Unix(c.fd, s.d.ID.Ino, crossing.Dialled))
		s.leadOutside(c, to.medium)
	} else if to.served != nil {
		s.queueAt(c, unixOf(&to.served.Socket))
	}
	return nil
}

// queueAt describes the other end of a new connection, which the session's listener has yet to accept.
func (s *unixStream) queueAt(c Call, listener *unixSocket) {
	d := &object.Description{Readable: true, Writable: true, FileType: unix.S_IFSOCK}
	describe(d, unix.AF_UNIX, s.Kind, new(*listener.options))
	end := unixOf(d.Socket)
	end.owner, end.passesCredentials, s.owner = listener.owner, listener.passesCredentials, c.P.PID
	if s.d.Out.Exit != nil { // it was inherited, so someone outside may hold it too
		end.Peer = &s.Socket
		c.world.Reach(d, s.d.In, s.d.Out)
	} else {
		c.pair(s.d, d)
	}
	listener.pending = append(listener.pending, end)
}

// leadOutside makes the socket a stream to and from o.
func (s *unixSocket) leadOutside(c Call, o *object.Object) {
	c.world.Reach(s.d, object.Rigid(o.Kind, o.Name, o.Label, o.Why), o)
	s.echoed(c, o)
}

func (s *unixDatagram) connect(c Call, to destination) error {
	if to.served != nil {
		if err := c.RaiseObject(to.served.d.Queue(), s.nameLabel()); err != nil {
			return err
		}
	}
	if err := s.attempt(c, to); err != nil {
		return err
	}
	if to.medium != nil { // others in the session may have sent to it, so its own label stays as well
		s.d.Under = to.medium
		s.echoed(c, to.medium)
		c.world.Reach(s.d, s.d.In, to.medium)
	} else if to.served != nil {
		s.Peer = &to.served.Socket
		c.world.Reach(s.d, s.d.In, to.served.d.Queue())
	}
	return nil
}

func (s *unixSocket) bind(c Call, a kernel.Address) error {
	path, _, err := parseUnix(a)
	if err != nil {
		return err
	}
	if path != "" {
		return s.bindPath(c, a, path)
	}
	if err := s.mayPublish(c); err != nil {
		return err
	}
	if err := c.asCaller(func() error { return kernel.Bind(c.fd, a) }); err != nil {
		return err
	}
	s.bound = true
	if own, err := kernel.LocalAddress(c.fd); err == nil {
		if _, abstract, _ := parseUnix(own); abstract != "" { // one that has a path keeps it
			s.boundTo = abstract
			c.enter(&s.base, indexKey{name: unixName{abstract: abstract}})
		}
	}
	return nil
}

// bindPath binds by the path as given, which getsockname must return. Nothing
// in any session can redirect it meanwhile, but /proc/self would be the monitor's,
// and the kernel knows nothing of levels. Then it binds by the last name alone.
func (s *unixSocket) bindPath(c Call, a kernel.Address, path string) error {
	at, err := c.caller.NewName(path)
	if err == unix.EEXIST {
		return unix.EADDRINUSE
	}
	if err == nil && s.connected { // the name will show on what it has already sent
		err = c.Address(object.Rigid(object.KindSocket, "a socket that is already in use", label.Bottom, ""), "name")
	}
	if err == nil {
		err = c.configure()
	}
	if err != nil {
		return err
	}
	from, err := c.caller.WorkingDirectory()
	if at.ThroughProc || err == nil && !leadsInto(from, path, at.DirFD) {
		from, a = at.DirFD, kernel.UnixAddress(at.Last)
	}
	if err = cmp.Or(err, unix.Fchdir(from)); err != nil {
		return err
	}
	defer func() { _ = unix.Fchdir(c.hold.RootFD) }() // only so as to keep no directory busy
	if err := c.caller.Creating(func() error { return kernel.Bind(c.fd, a) }); err != nil {
		return err
	}
	s.bound = true
	var file unix.Stat_t
	if unix.Fstatat(at.DirFD, at.Last, &file, unix.AT_SYMLINK_NOFOLLOW) == nil {
		s.boundTo = at.Dir.Child(at.Last)
		c.enter(&s.base, indexKey{name: unixName{file: state.ID{Dev: file.Dev, Ino: file.Ino}}})
	}
	return nil
}

// leadsInto reports whether the kernel, starting at from, would make path's last name in dir.
func leadsInto(from int, path string, dir int) bool {
	var found, wanted unix.Stat_t
	parent := path[:strings.LastIndexByte(path, '/')+1] + "."
	return unix.Fstatat(from, parent, &found, 0) == nil && unix.Fstat(dir, &wanted) == nil &&
		found.Dev == wanted.Dev && found.Ino == wanted.Ino
}

func (s *unixSocket) listen(c Call, _ int) (bool, error) {
	s.owner = c.P.PID
	return false, nil
}

func (s *unixSocket) beforeAccept(c Call, named bool) error {
	if named && len(s.pending) > 0 {
		if client := unixOf(s.pending[0].Peer); client.bound { // it chose its name
			return c.Retrieve(client.options)
		}
	}
	return nil
}

// accepted tells the session's connections by their maker, which is the monitor.
// They come out of the queue in the order in which it made them.
func (s *unixSocket) accepted(c Call, conn int, _ kernel.Address, _ bool) (*object.Description, error) {
	d, err := c.created(c.P, conn, s.Family, s.Kind)
	if err != nil {
		return nil, err
	}
	creds, err := unix.GetsockoptUcred(conn, unix.SOL_SOCKET, unix.SO_PEERCRED)
	if err != nil {
		return nil, err
	}
	byMonitor := int(creds.Pid) == unix.Getpid()
	if byMonitor && len(s.pending) > 0 {
		end := s.pending[0].d
		s.pending, end.ID = s.pending[1:], d.ID
		return end, nil
	}
	standing := c.dir.PathStanding(c.network(), s.boundTo)
	if byMonitor {
		standing = state.Standing{Label: label.No, Listed: true}
	} else if !standing.Listed {
		standing.Label = label.Bottom
	}
	outside := place(object.KindSocket, "a connection to "+s.boundTo+" from outside the session", standing, object.Remedy{Flag: "--allow", Value: s.boundTo})
	outside.Why = "its origin is not known"
	unixOf(d.Socket).cross(c, crossing.Unix(conn, d.ID.Ino, crossing.Found))
	unixOf(d.Socket).leadOutside(c, outside)
	return d, c.Verdict(check.Network(c.network().Reach, standing.Listed, false), "accept", outside)
}

func (s *unixSocket) configure(c Call) error {
	if s.foreign {
		return c.Address(s.d.Out, "set options towards")
	}
	return c.Assign(s.options)
}

func (s *unixStream) send(c Call, m Message) (int, error) { return c.sendTo(s.d.Out, m) }

func (s *unixDatagram) send(c Call, m Message) (int, error) {
	if len(m.To) == 0 {
		return c.sendTo(s.d.Out, m)
	}
	to, err := c.destination(m.To, nil)
	if err != nil {
		return 0, err
	}
	var o *object.Object
	if to.served != nil {
		o = to.served.d.Queue()
	} else {
		o = s.echoed(c, to.medium)
	}
	if to.barred != nil {
		if err := c.Verdict(to.barred, "write to", o); err != nil {
			return 0, err
		}
	}
	m.To, s.connected = to.address, true
	return c.sendTo(o, m)
}
