package state

import (
	"encoding/json"
	"errors"
	"fmt"
	"math/rand/v2"
	"sync"
	"time"

	"golang.org/x/sys/unix"

	"ixlab/internal/raised"
)

const (
	sessionsName = "sessions"
	pausedBit    = 0o100
	newSuffix    = ".new"
)

// Session is the socket by which other processes reach a live session.
type Session struct {
	dir *Dir
	id  string
	fd  int

	mu   sync.Mutex
	name string // under sessions/; "" once closed
}

// Register announces a new session. A Dir has at most one at a time.
func (d *Dir) Register() (*Session, error) {
	s := &Session{dir: d, id: fmt.Sprintf("%012x", rand.Uint64()>>16)}
	if !d.roster.own.CompareAndSwap(nil, s) {
		return nil, errors.New("a session is already registered")
	}
	if err := s.bind(); err != nil {
		d.roster.own.Store(nil)
		return nil, fmt.Errorf("cannot register the session in the state directory: %w", err)
	}
	return s, nil
}

func (s *Session) bind() (err error) {
	if err := s.dir.makeDirectory(sessionsName); err != nil {
		return err
	}
	if s.fd, err = unix.Socket(unix.AF_UNIX, unix.SOCK_DGRAM|unix.SOCK_NONBLOCK|unix.SOCK_CLOEXEC, 0); err != nil {
		return err
	}
	// Under its real name, a socket that is not yet bound would be cleared away as dead.
	s.name = s.id + newSuffix
	if err = unix.Bind(s.fd, s.dir.address(s.name)); err == nil {
		err = s.dir.adopt(sessionsName+"/"+s.name, 0o600)
	}
	if err == nil {
		err = s.dir.makeFile(sessionsName + "/" + s.id + raised.Suffix)
	}
	if err == nil {
		s.dir.share(s.id)
		err = s.rename(s.id)
	}
	if err != nil {
		_ = s.dir.clearAway(s.id, s.name)
		unix.Close(s.fd)
	}
	return err
}

func (d *Dir) makeFile(name string) error {
	fd, err := d.openFile(name)
	if err != nil {
		return err
	}
	return unix.Close(fd)
}

// clearAway removes a session's files, the socket last.
func (d *Dir) clearAway(id, socket string) error {
	for _, suffix := range [...]string{seenSuffix, raised.Suffix} {
		_ = unix.Unlinkat(d.fd, sessionsName+"/"+id+suffix, 0) // it may have none
	}
	return unix.Unlinkat(d.fd, sessionsName+"/"+socket, 0)
}

// address is short enough for a socket, however long the directory's path is.
func (d *Dir) address(name string) *unix.SockaddrUnix {
	return &unix.SockaddrUnix{Name: procPath(d.fd) + "/" + sessionsName + "/" + name}
}

func (s *Session) rename(name string) error {
	if err := unix.Renameat(s.dir.fd, sessionsName+"/"+s.name, s.dir.fd, sessionsName+"/"+name); err != nil {
		return err
	}
	s.name = name
	s.dir.lock.page.roster.Add(1)
	return nil
}

// ID names the session in audit records and replies.
func (s *Session) ID() string { return s.id }

// FD is readable when Serve has work.
func (s *Session) FD() int { return s.fd }

// Pause makes Ask skip the session, or stop skipping it. After a pause the
// session must treat every label as changed.
func (s *Session) Pause(paused bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.name == "" {
		return
	}
	// The mark is a mode bit, because setting one needs no disk space.
	mode := uint32(0o600)
	if paused {
		mode |= pausedBit
	}
	// This fails only if the socket is gone, and then nobody asks anyway.
	_ = unix.Fchmodat(s.dir.fd, sessionsName+"/"+s.name, mode, 0)
}

// Serve answers the requests that are waiting, and returns.
func (s *Session) Serve(answer func(Request) Reply) {
	buf, control := make([]byte, maxRequest), make([]byte, unix.CmsgSpace(4))
	for range 64 { // the caller has other work too
		n, controlLen, _, _, err := unix.Recvmsg(s.fd, buf, control, unix.MSG_CMSG_CLOEXEC)
		if err != nil {
			return
		}
		messages, _ := unix.ParseSocketControlMessage(control[:controlLen])
		for _, m := range messages {
			fds, _ := unix.ParseUnixRights(&m)
			for _, fd := range fds {
				s.reply(fd, buf[:n], answer)
				unix.Close(fd)
			}
		}
	}
}

func (s *Session) reply(fd int, request []byte, answer func(Request) Reply) {
	if await(fd, 0, 0) {
		return // the asker has given up, so the order must not take effect now
	}
	var e envelope
	r := Reply{Refused: "it runs another version of ixlab"}
	if json.Unmarshal(request, &e) == nil && e.Version == protocolVersion {
		r = answer(e.Request)
	}
	r.Session = s.id
	b, err := json.Marshal(r)
	if err != nil {
		return
	}
	b = append(b, '\n')
	// Only a reply larger than the socket's buffer ever waits. The asker
	// reports one that is cut short.
	for deadline := time.Now().Add(time.Second); len(b) > 0 && await(fd, unix.POLLOUT, time.Until(deadline)); {
		n, err := unix.SendmsgN(fd, b, nil, nil, unix.MSG_NOSIGNAL|unix.MSG_DONTWAIT)
		if err != nil {
			return
		}
		b = b[n:]
	}
}

// await reports whether fd became ready for events, or was hung up, in time.
func await(fd int, events int16, limit time.Duration) bool {
	for deadline := time.Now().Add(limit); ; {
		n, err := unix.Poll([]unix.PollFd{{Fd: int32(fd), Events: events}}, int(max(time.Until(deadline).Milliseconds(), 0)))
		if !errors.Is(err, unix.EINTR) {
			return n > 0
		}
	}
}

// Close ends the registration. Call it once the session's processes are gone.
func (s *Session) Close() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.name == "" {
		return nil
	}
	d := s.dir
	err := d.clearAway(s.id, s.name)
	unix.Close(s.fd)
	s.name = ""
	d.lock.page.roster.Add(1)
	d.roster.own.Store(nil)
	d.dropRemoved()
	if err != nil && !errors.Is(err, unix.ENOENT) {
		return fmt.Errorf("cannot remove the session's socket: %w", err)
	}
	return nil
}
