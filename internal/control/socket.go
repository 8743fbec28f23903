package control

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"time"

	"golang.org/x/sys/unix"
)

// A Desk is a session's end of its socket.
type Desk struct {
	roster   *Roster
	id       string
	listener *net.UnixListener
	record   *os.File
}

// Enrol gives a session its socket and its record. Callers wait until Serve runs.
func (ro *Roster) Enrol(r Record) (d *Desk, err error) {
	_, _, _ = ro.list(false) // only to clear the dead away; the user is to hear of a named one
	d, r.Version = &Desk{roster: ro, id: r.ID}, Version
	socket := ro.path(r.ID + socketSuffix)
	if d.listener, err = net.ListenUnix("unix", &net.UnixAddr{Name: socket}); err != nil {
		return nil, err
	}
	if err = os.Chmod(socket, 0o600); err == nil {
		d.record, err = ro.publish(r)
	}
	if err != nil {
		d.Close()
		return nil, err
	}
	return d, nil
}

// Close takes the session off the roster.
func (d *Desk) Close() {
	d.listener.Close()
	d.roster.remove(d.id)
	if d.record != nil {
		d.record.Close()
	}
}

// Serve runs handle for each request of the session's owner, in a goroutine of its own, until Close.
func (d *Desk) Serve(handle func(*Conn, Request)) {
	for {
		socket, err := d.listener.AcceptUnix()
		if errors.Is(err, net.ErrClosed) {
			return
		} else if err != nil { // as at the limit on descriptors
			time.Sleep(100 * time.Millisecond)
			continue
		}
		go func() {
			c := newConn(socket)
			defer c.Close()
			if r, err := c.request(); err != nil {
				_ = c.Send(Reply{Error: Text(err.Error())}) // else the caller has gone
			} else {
				handle(c, r)
			}
		}()
	}
}

// A Conn carries lines of JSON between a session and one caller.
type Conn struct {
	socket  *net.UnixConn
	lines   *json.Decoder
	fds     []int // that have come with what was read
	signals chan Signal
}

// MostDescriptors is the kernel's limit for one message.
const MostDescriptors = 253

func newConn(socket *net.UnixConn) *Conn {
	c := &Conn{socket: socket}
	c.lines = json.NewDecoder(receiver{c})
	return c
}

// A receiver reads a connection, and keeps the descriptors that come.
type receiver struct{ *Conn }

func (r receiver) Read(b []byte) (int, error) {
	control := make([]byte, unix.CmsgSpace(4*MostDescriptors))
	n, controlLength, _, _, err := r.socket.ReadMsgUnix(b, control)
	messages, _ := unix.ParseSocketControlMessage(control[:controlLength]) // the handler counts what has come
	for _, m := range messages {
		fds, _ := unix.ParseUnixRights(&m)
		r.fds = append(r.fds, fds...)
	}
	return max(n, 0), err
}

// TakeDescriptors returns those that came with the request, for the caller to close.
func (c *Conn) TakeDescriptors() (fds []int) {
	fds, c.fds = c.fds, nil
	return fds
}

// Signals returns those that follow a Join. It is closed when the caller has gone, and must be read until then.
func (c *Conn) Signals() <-chan Signal {
	if c.signals == nil {
		c.signals = make(chan Signal)
		go func() {
			for s := (Signal{}); c.lines.Decode(&s) == nil; s = (Signal{}) {
				c.signals <- s
			}
			close(c.signals)
		}()
	}
	return c.signals
}

// Signal sends one.
func (c *Conn) Signal(s Signal) error { return json.NewEncoder(c.socket).Encode(s) }

// Close ends the connection.
func (c *Conn) Close() {
	c.socket.Close()
	for _, fd := range c.TakeDescriptors() {
		unix.Close(fd)
	}
}

// Peer returns the process at the other end, and its user.
func (c *Conn) Peer() (peer *unix.Ucred, err error) {
	raw, err := c.socket.SyscallConn()
	if err != nil {
		return nil, err
	}
	failed := raw.Control(func(fd uintptr) { peer, err = unix.GetsockoptUcred(int(fd), unix.SOL_SOCKET, unix.SO_PEERCRED) })
	return peer, cmp.Or(failed, err)
}

func (c *Conn) request() (r Request, err error) {
	peer, err := c.Peer()
	if err != nil {
		return r, err
	}
	if err := c.lines.Decode(&r); err != nil {
		return r, fmt.Errorf("the request cannot be read: %w", err)
	}
	switch {
	case int(peer.Uid) != os.Geteuid():
		return r, errors.New("it belongs to another user")
	case r.Version != Version:
		return r, errOtherVersion
	}
	return r, nil
}

// Send answers the caller.
func (c *Conn) Send(r Reply) error { return json.NewEncoder(c.socket).Encode(r) }

// Ask sends a request, and any descriptors, to a session. A grant is carried out even if the connection is closed at once.
func (ro *Roster) Ask(session Record, r Request, fds ...int) (*Conn, error) {
	socket, err := net.DialUnix("unix", nil, &net.UnixAddr{Name: ro.path(session.ID + socketSuffix)})
	if err != nil {
		return nil, fmt.Errorf("it does not answer: %w", errors.Unwrap(err))
	}
	r.Version = Version
	line, err := json.Marshal(r)
	var rights []byte
	if len(fds) > 0 {
		rights = unix.UnixRights(fds...)
	}
	if err == nil { // they go with the first byte, since a long line is sent in parts
		_, _, err = socket.WriteMsgUnix(line[:1], rights, nil)
	}
	if err == nil {
		_, err = socket.Write(append(line[1:], '\n'))
	}
	if err != nil {
		socket.Close()
		return nil, err
	}
	return newConn(socket), nil
}

// ErrEnded says that the session closed the connection without an answer.
var ErrEnded = errors.New("it has ended")

// Receive returns the session's next reply, and the error that is in it.
func (c *Conn) Receive() (r Reply, err error) {
	switch err := c.lines.Decode(&r); {
	case errors.Is(err, io.EOF), errors.Is(err, unix.ECONNRESET):
		return r, ErrEnded
	case err != nil:
		return r, err
	case r.Error != "":
		return r, errors.New(string(r.Error))
	}
	return r, nil
}
