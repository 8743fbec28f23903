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
	_, _, _ = ro.List() // only to clear the dead away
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
	socket *net.UnixConn
	lines  *json.Decoder
}

func newConn(socket *net.UnixConn) *Conn {
	return &Conn{socket: socket, lines: json.NewDecoder(socket)}
}

// Close ends the connection.
func (c *Conn) Close() { c.socket.Close() }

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

// Ask sends a request to a session. It is carried out even if the connection is closed at once.
func (ro *Roster) Ask(session Record, r Request) (*Conn, error) {
	socket, err := net.DialUnix("unix", nil, &net.UnixAddr{Name: ro.path(session.ID + socketSuffix)})
	if err != nil {
		return nil, fmt.Errorf("it does not answer: %w", errors.Unwrap(err))
	}
	r.Version = Version
	if err := json.NewEncoder(socket).Encode(r); err != nil {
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
