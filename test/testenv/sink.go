package testenv

import (
	"bufio"
	"bytes"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"path/filepath"
	"testing"
	"time"
)

// A Sink is a server, on loopback or a Unix socket, that records what arrives.
type Sink struct {
	Addr string // 127.0.0.1:PORT, or a path

	network  string
	socket   io.Closer
	arrivals chan chan []byte // one for each connection or datagram, in order
	seen     [][]byte
}

// NewSink starts a sink that lasts as long as t. The kind is tcp, http, udp,
// unix or unixgram. A tcp or unix sink sends greeting to each client, and an
// http sink answers 200 with it.
func NewSink(t testing.TB, kind, greeting string) *Sink {
	t.Helper()
	s, err := startSink(kind, filepath.Join(TempDir(t), "sink"), greeting)
	OK(t, err)
	t.Cleanup(s.close)
	return s
}

func startSink(kind, path, greeting string) (*Sink, error) {
	s := &Sink{network: kind, Addr: "127.0.0.1:0", arrivals: make(chan chan []byte, 1<<14)}
	switch kind {
	case "tcp", "udp":
	case "http":
		s.network = "tcp"
	case "unix", "unixgram":
		s.Addr = path
	default:
		return nil, fmt.Errorf("unknown kind of sink %q", kind)
	}
	if kind == "udp" || kind == "unixgram" {
		conn, err := net.ListenPacket(s.network, s.Addr)
		if err != nil {
			return nil, err
		}
		s.socket, s.Addr = conn, conn.LocalAddr().String()
		go s.readDatagrams(conn)
		return s, nil
	}
	listener, err := net.Listen(s.network, s.Addr)
	if err != nil {
		return nil, err
	}
	s.socket, s.Addr = listener, listener.Addr().String()
	go s.accept(listener, kind == "http", greeting)
	return s, nil
}

func (s *Sink) close() { s.socket.Close() }

func (s *Sink) arrive() chan<- []byte {
	data := make(chan []byte, 1)
	s.arrivals <- data
	return data
}

func (s *Sink) readDatagrams(conn net.PacketConn) {
	buf := make([]byte, 1<<16)
	for {
		n, _, err := conn.ReadFrom(buf)
		if err != nil {
			return
		}
		s.arrive() <- bytes.Clone(buf[:n])
	}
}

func (s *Sink) accept(listener net.Listener, web bool, greeting string) {
	for {
		conn, err := listener.Accept()
		if err != nil {
			return
		}
		done := s.arrive()
		go func() {
			defer conn.Close()
			// Clients may hang up at any point; what came before is the result.
			var record bytes.Buffer
			if web {
				answerHTTP(conn, bufio.NewReader(io.TeeReader(conn, &record)), greeting)
			} else {
				_, _ = io.WriteString(conn, greeting)
			}
			_, _ = io.Copy(&record, conn)
			done <- record.Bytes()
		}()
	}
}

func answerHTTP(w io.Writer, r *bufio.Reader, body string) {
	request, err := http.ReadRequest(r)
	if err != nil {
		return
	}
	if request.Header.Get("Expect") != "" {
		_, _ = io.WriteString(w, "HTTP/1.1 100 Continue\r\n\r\n")
	}
	if _, err := io.Copy(io.Discard, request.Body); err == nil {
		_, _ = fmt.Fprintf(w, "HTTP/1.1 200 OK\r\nConnection: close\r\nContent-Length: %d\r\n\r\n%s", len(body), body)
	}
}

// Received returns the bytes of each connection or datagram so far. The
// clients must have closed. It sends a marker of its own and waits for that,
// so an empty result means that nothing came, not that it is still on its way.
func (s *Sink) Received() ([][]byte, error) {
	marker := rand.Text()
	conn, err := net.Dial(s.network, s.Addr)
	if err != nil {
		return nil, err
	}
	defer conn.Close()
	if _, err := io.WriteString(conn, marker); err != nil {
		return nil, err
	}
	if stream, ok := conn.(interface{ CloseWrite() error }); ok {
		if err := stream.CloseWrite(); err != nil {
			return nil, err
		}
	}
	timeout := time.After(patience)
	for {
		var arrival chan []byte
		select {
		case arrival = <-s.arrivals:
		case <-timeout:
			return nil, errors.New("the sink's own marker did not arrive")
		}
		select {
		case data := <-arrival:
			if string(data) == marker {
				return s.seen, nil
			}
			s.seen = append(s.seen, data)
		case <-timeout:
			return nil, errors.New("a client of the sink has not closed its connection")
		}
	}
}
