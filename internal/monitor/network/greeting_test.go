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

type example struct {
	name, bytes string
	kind        Greeting
	host        string
}

func examples() []example {
	const warning = "\x15\x03\x01\x00\x02\x01\x5a"
	whole := hello("api.test")
	size := len(whole) - 5 - 10
	twoRecords := whole[:3] + "\x00\x0a" + whole[5:15] + whole[:3] + string([]byte{byte(size >> 8), byte(size)}) + whole[15:]
	return []example{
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
		{"no version", "GET /x\r\n", Addressed, ""},
		{"no version, and an absolute address", "GET http://other.test/\n", Addressed, ""},
		{"no version, and spaces in the path", "GET /x y\r\n", Addressed, ""},
		{"no version, and another method", "POST /x\r\n", Addressed, ""},
		{"no version and no slash", "GET x\r\nA: b\r\nFrom me\r\n\tc\r\nHost:", Addressed, ""},
		{"no version, and a bare return", "GET x\r\nA: b\rHost:", Addressed, ""},
		{"no version and no header", "GET x\r\n\r", Addressed, ""},
		{"no version and a star, which node serves", "POST *\r\nHost:", Addressed, ""},
		{"a tunnel with no version", "CONNECT other.test:443\r\n\r", Addressed, ""},
		{"Python's spaces", "\xa0\x1cGET\x85/\x1fHTTP/1.0\r\nHost: api.test\r\n\r\n", Addressed, ""},
		{"tabs", " \tGET\t/\tHTTP/1.0\r\nHost:\tother.test\r\n\r\n", Addressed, "other.test"},
		{"RTSP, which node serves", "GET / RTSP/1.0\r\nHost: other.test\r\n\r\n", Addressed, "other.test"},
		{"a camera's RTSP", "OPTIONS rtsp://api.test:554/ RTSP/1.0\r\nCSeq: 1\r\n\r\n", Addressed, "api.test"},
		{"Icecast, which node serves", "SOURCE / ICE/1.0\r\nHost: other.test\r\n\r\n", Addressed, "other.test"},
		{"a host for a scheme", "GET api.test://other.test/ HTTP/1.1\r\nHost: api.test\r\n\r\n", Addressed, ""},
		{"more after the host", "GET / HTTP/1.1\r\nHost: api.test#.other.test\r\n\r\n", Addressed, ""},
		{"a space before the colon", "GET / HTTP/1.1\r\nHost : api.test\r\n\r\n", Addressed, ""},
		{"a line that ends Python's headers", "GET / HTTP/1.1\r\nx\r\nHost: api.test\r\n\r\n", Addressed, ""},
		{"a tunnel to the same host", "CONNECT api.test:443 HTTP/1.1\r\nHost: api.test:443\r\n\r\n", Addressed, "api.test"},
		{"a proxy's preface", "PROXY UNKNOWN\r\n", Addressed, ""},
		{"a proxy's binary preface", "\r\n\r\n\x00", Addressed, ""},
		{"a hello in the format of SSL 2", "\x80\x2e\x01\x03", Addressed, ""},
		{"redis, inline", "GET key\r\n", Undecided, ""},
		{"redis, inline and twice", "GET key\r\nGET key:2\r\n", Plain, ""},
		{"redis, inline with a star", "KEYS *\r\nQUIT\r\n", Plain, ""},
		{"memcached", "get /page\r\nget /other\r\n", Plain, ""},
		{"SMTP", "EHLO me.test\r\n", Plain, ""},
		{"IMAP", "a1 LOGIN me /word\r\n", Plain, ""},
		{"NATS", "CONNECT {\"verbose\":false}\r\nPING\r\n", Plain, ""},
		{"MySQL", "\x85\x00\x00\x01\x85\xa6", Plain, ""},
		{"redis", "*1\r\n$4\r\nPING\r\n", Plain, ""},
		{"PostgreSQL", "\x00\x00\x00\x08\x04\xd2\x16\x2f", Plain, ""},
		{"MongoDB", "\x16\x01\x00\x00\x07\x00\x00\x00", Plain, ""},
		{"ssh", "SSH-2.0-OpenSSH_9.2 Debian\r\n", Plain, ""},
	}
}

func TestReadGreeting(t *testing.T) {
	for _, c := range examples() {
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

func TestHidesHost(t *testing.T) {
	for datagram, want := range map[string]bool{
		strings.Repeat("\xc0", 1200):        true,
		"\x16\xfe\xfd\x00":                  true,
		"\x15\xfe\xfd\x00":                  true,
		"\x16\x01\x00\x00":                  true,
		"requests:1|c":                      false,
		"\xe3" + strings.Repeat("\x00", 47): false,
	} {
		if got := HidesHost([]byte(datagram)); got != want {
			t.Errorf("%.12q: got %v", datagram, got)
		}
	}
}
