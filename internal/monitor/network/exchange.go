package network

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"net"
	"net/netip"
	"os"
	"slices"
	"syscall"
	"time"

	"golang.org/x/net/dns/dnsmessage"
)

// A program gives a resolver five seconds, and should hear of a failure before then.
const (
	patience = 4 * time.Second
	resend   = 1500 * time.Millisecond
)

// exchange sends a query and waits for its reply, over TCP if stream is set.
func exchange(resolver netip.AddrPort, query []byte, stream bool) (reply []byte, err error) {
	kind, over := "udp", overDatagrams
	if stream {
		kind, over = "tcp", overStream
	}
	deadline := time.Now().Add(patience)
	conn, err := (&net.Dialer{Deadline: deadline}).Dial(kind, resolver.String())
	if err == nil {
		defer conn.Close()
		reply, err = over(conn, query, deadline)
	}
	if errno, ok := errors.AsType[syscall.Errno](err); ok {
		return nil, fmt.Errorf("the resolver %s cannot be reached: %w", resolver.Addr(), errno)
	} else if err != nil {
		return nil, fmt.Errorf("the resolver %s did not answer", resolver.Addr())
	}
	return reply, nil
}

func overDatagrams(conn net.Conn, query []byte, deadline time.Time) ([]byte, error) {
	buffer := make([]byte, 1<<16)
	for time.Now().Before(deadline) {
		err := conn.SetDeadline(time.Now().Add(min(resend, time.Until(deadline))))
		if err == nil {
			_, err = conn.Write(query)
		}
		for n := 0; err == nil; {
			if n, err = conn.Read(buffer); err == nil && answers(buffer[:n], query) {
				return slices.Clone(buffer[:n]), nil
			}
		}
		if !errors.Is(err, os.ErrDeadlineExceeded) {
			return nil, err
		}
	}
	return nil, os.ErrDeadlineExceeded
}

func overStream(conn net.Conn, query []byte, deadline time.Time) ([]byte, error) {
	if err := conn.SetDeadline(deadline); err != nil {
		return nil, err
	}
	if _, err := conn.Write(Frame(query)); err != nil {
		return nil, err
	}
	var size uint16
	if err := binary.Read(conn, binary.BigEndian, &size); err != nil {
		return nil, err
	}
	reply := make([]byte, size)
	if _, err := io.ReadFull(conn, reply); err != nil || !answers(reply, query) {
		return nil, io.ErrUnexpectedEOF
	}
	return reply, nil
}

// answers reports whether reply has the ID and the question of query.
func answers(reply, query []byte) bool {
	var p dnsmessage.Parser
	header, err := p.Start(reply)
	q := ParseQuestion(query)
	if err != nil || !header.Response || header.ID != q.header.ID {
		return false
	}
	asked, err := p.Question()
	if err != nil || q.asked == nil { // a complaint need not repeat the question
		return header.RCode != dnsmessage.RCodeSuccess || q.asked == nil
	}
	return asked.Type == q.asked[0].Type && canonical(asked.Name.String()) == q.Name
}

// Frame returns a message as it is sent over TCP.
func Frame(message []byte) []byte {
	return append(binary.BigEndian.AppendUint16(nil, uint16(len(message))), message...)
}

// Unframe takes the first message off a stream, if all of it is there.
func Unframe(stream []byte) (message, rest []byte, whole bool) {
	if len(stream) < 2 || len(stream)-2 < int(binary.BigEndian.Uint16(stream)) {
		return nil, stream, false
	}
	end := 2 + int(binary.BigEndian.Uint16(stream))
	return stream[2:end], stream[end:], true
}
