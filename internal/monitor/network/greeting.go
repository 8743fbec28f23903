package network

import (
	"bytes"
	"crypto/tls"
	"errors"
	"io"
	"net"
	"slices"
)

// A Greeting is what the first bytes of a connection say of whom they are for.
type Greeting uint8

const (
	Undecided Greeting = iota // more must be seen to tell, but these may be all that is sent before a reply
	Partial                   // the start of TLS or HTTP, to be held back until the name comes
	Addressed                 // TLS or HTTP, which names one host or, if the name is "", none or several
	Plain                     // another protocol
)

// MostGreeting bounds the bytes that may come before the name.
const MostGreeting = 64 << 10

// ReadGreeting returns the kind of a connection's first bytes, and the host that they name.
func ReadGreeting(b []byte) (g Greeting, host string) {
	b = b[:min(len(b), MostGreeting)]
	if g, host = readTLS(b); g == Plain {
		g, host = readHTTP(b)
	}
	if g < Addressed && len(b) == MostGreeting {
		return Addressed, ""
	}
	return g, canonical(host)
}

// The types of TLS and DTLS records.
const changeCipher, alert, handshake, heartbeat = 20, 21, 22, 24

func readTLS(b []byte) (Greeting, string) {
	const clientHello, shortHeader = 1, 0x80
	// A hello in the format of SSL 2 can begin a later version, and has no room for a name.
	oldFormat := len(b) > 0 && b[0]&shortHeader != 0
	switch {
	case oldFormat && len(b) < 4:
		return Undecided, ""
	case oldFormat && b[2] == clientHello && b[3] == 3:
		return Addressed, ""
	case len(b) == 0 || b[0] < changeCipher || b[0] > heartbeat:
		return Plain, ""
	case len(b) < 6:
		return Undecided, ""
	// Some servers ignore a record's version, and alerts before the hello.
	case b[1] != 3 && (b[0] != handshake || b[5] != clientHello) && (b[0] != alert || b[3] != 0 || b[4] != 2):
		return Plain, ""
	}
	var host string
	err := tls.Server(recorded{Reader: bytes.NewReader(b)}, &tls.Config{
		GetConfigForClient: func(hello *tls.ClientHelloInfo) (*tls.Config, error) {
			host = hello.ServerName
			return nil, errors.ErrUnsupported
		},
	}).Handshake()
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return Partial, ""
	}
	return Addressed, host
}

// recorded is as much of a connection as a TLS server needs to read a hello.
type recorded struct {
	net.Conn
	*bytes.Reader
}

func (r recorded) Read(b []byte) (int, error) { return r.Reader.Read(b) }

func (recorded) Write(b []byte) (int, error) { return len(b), nil }

// HidesHost reports whether a datagram could begin QUIC or DTLS, whose host the monitor cannot read.
func HidesHost(b []byte) bool {
	const longHeader, leastInitial = 0x80, 1200
	if len(b) >= leastInitial && b[0]&longHeader != 0 {
		return true
	}
	// A DTLS server skips the records before a hello. OpenSSL also knows a version 1.0 of its own.
	return len(b) > 2 && changeCipher <= b[0] && b[0] <= heartbeat && (b[1] == 0xfe || b[0] == handshake && b[1] == 1 && b[2] == 0)
}

// Datagrams cuts a send as the kernel does for a segment size, which is 0 if it is to stay whole.
func Datagrams(data []byte, size int) [][]byte {
	if size == 0 || len(data) == 0 {
		return [][]byte{data}
	}
	return slices.Collect(slices.Chunk(data, size))
}
