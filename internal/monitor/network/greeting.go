package network

import (
	"bytes"
	"crypto/tls"
	"errors"
	"io"
	"net"
	"net/url"
	"strings"
)

// A Greeting is what the first bytes of a connection say of whom they are for.
type Greeting uint8

const (
	Undecided Greeting = iota // too few to tell, and they may be all that is sent before a reply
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

func readTLS(b []byte) (Greeting, string) {
	const changeCipher, alert, handshake, heartbeat, clientHello = 20, 21, 22, 24, 1
	switch {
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

// readHTTP takes for HTTP whatever a lenient server might, and finds a name only where all would agree on it.
func readHTTP(b []byte) (Greeting, string) {
	const space, tokenChars = " \t\v\f\r", "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789!#$%&'*+-.^_`|~"
	text := strings.TrimLeft(string(b), space+"\n")
	if after := strings.TrimLeft(text, tokenChars); after == "" {
		return Undecided, ""
	} else if len(after) == len(text) || !strings.Contains(space, after[:1]) {
		return Plain, ""
	}
	request, rest, whole := strings.Cut(text, "\n")
	if whole && !strings.Contains(canonical(request), "http/") {
		return Plain, ""
	}
	var hosts []string
	doubtful := false
	for whole {
		var line string
		if line, rest, whole = strings.Cut(rest, "\n"); whole && strings.TrimSuffix(line, "\r") == "" {
			break
		}
		line = strings.TrimSuffix(line, "\r")
		doubtful = doubtful || strings.Contains(line, "\r") || strings.IndexAny(line, space) == 0
		if name, value, _ := strings.Cut(line, ":"); canonical(strings.TrimSpace(name)) == "host" {
			hosts = append(hosts, strings.TrimSpace(value))
		}
	}
	if !whole {
		return Partial, ""
	}
	words := strings.Fields(request)
	if doubtful || len(hosts) != 1 || len(words) != 3 {
		return Addressed, ""
	}
	host := hostOf("//" + hosts[0])
	if target := words[1]; target != "*" && target[0] != '/' && hostOf(target) != host && hostOf("//"+target) != host {
		return Addressed, ""
	}
	return Addressed, host
}

func hostOf(address string) string {
	u, err := url.Parse(address)
	if err != nil || u.User != nil {
		return ""
	}
	return canonical(u.Hostname())
}

// HidesHost reports whether a datagram could begin QUIC or DTLS, whose host the monitor cannot read.
func HidesHost(b []byte) bool {
	const longHeader, leastInitial = 0x80, 1200
	return len(b) >= leastInitial && b[0]&longHeader != 0 || len(b) > 2 && b[0] == 22 && b[1] == 0xfe
}
