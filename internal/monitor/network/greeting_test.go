package network

import (
	"bytes"
	"crypto/tls"
	"strings"
	"testing"
)

type capture struct {
	recorded
	sent *[]byte
}

func (c capture) Write(b []byte) (int, error) {
	*c.sent = append(*c.sent, b...)
	return len(b), nil
}

func hello(name string) string {
	var sent []byte
	conn := capture{recorded{Reader: bytes.NewReader(nil)}, &sent}
	_ = tls.Client(conn, &tls.Config{ServerName: name, InsecureSkipVerify: true}).Handshake() // nobody answers
	return string(sent)
}

func TestReadGreeting(t *testing.T) {
	const warning = "\x15\x03\x01\x00\x02\x01\x5a"
	whole := hello("api.test")
	size := len(whole) - 5 - 10
	twoRecords := whole[:3] + "\x00\x0a" + whole[5:15] + whole[:3] + string([]byte{byte(size >> 8), byte(size)}) + whole[15:]
	for _, c := range []struct {
		name, bytes string
		kind        Greeting
		host        string
	}{
		{"TLS", hello("API.test"), Addressed, "api.test"},
		{"TLS with no name", hello(""), Addressed, ""},
		{"TLS in two records", twoRecords, Addressed, "api.test"},
		{"TLS after an alert", warning + whole, Addressed, "api.test"},
		{"TLS of no known version", "\x16\x02" + whole[2:], Addressed, "api.test"},
		{"HTTP", "GET / HTTP/1.1\r\nhost:  API.test.:80\r\n\r\n", Addressed, "api.test"},
		{"HTTP after blank lines", "\r\n\nget / http/1.1\nHost: api.test\n\n", Addressed, "api.test"},
		{"the same host twice over", "GET http://api.test/ HTTP/1.1\r\nHost: api.test\r\n\r\n", Addressed, "api.test"},
		{"a tunnel", "CONNECT other.test:443 HTTP/1.1\r\nHost: api.test\r\n\r\n", Addressed, ""},
		{"a user's name", "GET / HTTP/1.1\r\nHost: other.test@api.test\r\n\r\n", Addressed, ""},
		{"a folded line", "GET / HTTP/1.1\r\nHost: api.test\r\n .other.test\r\n\r\n", Addressed, ""},
		{"a bare return", "GET / HTTP/1.1\r\nA: b\rHost: other.test\r\nHost: api.test\r\n\r\n", Addressed, ""},
		{"HTTP/2", "PRI * HTTP/2.0\r\n\r\n", Addressed, ""},
		{"endless headers", "GET / HTTP/1.1\r\n" + strings.Repeat("A: b\r\n", MostGreeting), Addressed, ""},
		{"redis", "*1\r\n$4\r\nPING\r\n", Plain, ""},
		{"PostgreSQL", "\x00\x00\x00\x08\x04\xd2\x16\x2f", Plain, ""},
		{"MongoDB", "\x16\x01\x00\x00\x07\x00\x00\x00", Plain, ""},
		{"ssh", "SSH-2.0-OpenSSH_9.2 Debian\r\n", Plain, ""},
	} {
		if kind, host := ReadGreeting([]byte(c.bytes)); kind != c.kind || host != c.host {
			t.Errorf("%s: got %d %q, want %d %q", c.name, kind, host, c.kind, c.host)
		}
		// No part of it may pass for another protocol, which would end the watch.
		for n := range min(len(c.bytes), 2000) {
			if kind, _ := ReadGreeting([]byte(c.bytes[:n])); c.kind == Addressed && kind >= Addressed {
				t.Errorf("%s: its first %d bytes are taken for %d", c.name, n, kind)
				break
			}
		}
	}
}
