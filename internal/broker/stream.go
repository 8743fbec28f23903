package broker

import (
	"bufio"
	"errors"
	"io"
	"net"
	"os"
	"sync"
	"time"

	"ixlab/internal/monitor/network"
)

// A stream is a connection whose first bytes can be looked at before they are read.
type stream struct {
	net.Conn
	in *bufio.Reader
}

func newStream(conn net.Conn) *stream {
	if s, is := conn.(*stream); is {
		return s
	}
	return streamOf(conn, conn)
}

// streamOf is newStream for a connection that must be read through from.
func streamOf(conn net.Conn, from io.Reader) *stream {
	return &stream{conn, bufio.NewReaderSize(from, network.MostGreeting)}
}

func (s *stream) Read(b []byte) (int, error) { return s.in.Read(b) }

// CloseWrite passes on the end of what one side has to say.
func (s *stream) CloseWrite() error {
	if half, can := s.Conn.(interface{ CloseWrite() error }); can {
		return half.CloseWrite()
	}
	return s.Close()
}

func (s *stream) silentFor(patience time.Duration) bool {
	_ = s.SetReadDeadline(time.Now().Add(patience)) // fails only once it is closed, and then so does the read
	_, err := s.in.Peek(1)
	_ = s.SetReadDeadline(time.Time{})
	return errors.Is(err, os.ErrDeadlineExceeded)
}

// greeting waits until the first message says whom it is for, and leaves it unread.
func (s *stream) greeting() (kind network.Greeting, name string, secure bool) {
	const handshakeRecord = 22
	for size := 1; kind < network.Addressed; size = s.in.Buffered() + 1 {
		if _, err := s.in.Peek(size); err != nil {
			break
		}
		first, _ := s.in.Peek(s.in.Buffered())
		kind, name = network.ReadGreeting(first)
		secure = first[0] == handshakeRecord
	}
	return kind, name, secure
}

// splice copies both ways until both sides have ended.
func splice(a, b *stream) {
	defer b.Close()
	pass := func(to, from *stream) {
		if _, err := io.Copy(to, from.in); err != nil {
			to.Close()
		}
		_ = to.CloseWrite() // the other copy finds out if it has gone
	}
	var both sync.WaitGroup
	both.Go(func() { pass(a, b) })
	pass(b, a)
	both.Wait()
}
