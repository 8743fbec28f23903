package network

import (
	"bufio"
	"bytes"
	"crypto/tls"
	"encoding/binary"
	"errors"
	"net/http"
	"net/netip"
	"net/url"
	"slices"
	"strings"
	"testing"

	"golang.org/x/net/dns/dnsmessage"
)

// addExamples seeds f with the short examples of TLS, or with the others.
func addExamples(f *testing.F, ofTLS bool) {
	for _, c := range examples() {
		if len(c.bytes) < 4000 && strings.Contains(c.name, "TLS") == ofTLS {
			f.Add([]byte(c.bytes), uint16(len(c.bytes)/2))
		}
	}
}

// wantStable requires that a verdict which ends the watch stands, whatever is sent after it.
func wantStable(t *testing.T, b []byte, cut uint16) {
	start := b[:int(cut)%(len(b)+1)]
	early, earlyHost := ReadGreeting(start)
	if kind, host := ReadGreeting(b); early >= Addressed && (kind != early || host != earlyHost) {
		t.Errorf("%q is %d %q, but its first %d bytes are %d %q", b, kind, host, len(start), early, earlyHost)
	}
}

// FuzzHTTP requires that a request which net/http serves is recognised, and is given no other host than there.
func FuzzHTTP(f *testing.F) {
	addExamples(f, false)
	f.Fuzz(func(t *testing.T, b []byte, cut uint16) {
		wantStable(t, b, cut)
		request, err := http.ReadRequest(bufio.NewReader(bytes.NewReader(b)))
		if err != nil {
			return
		}
		served := canonical((&url.URL{Host: request.Host}).Hostname())
		if kind, host := ReadGreeting(b); kind != Addressed || host != "" && host != served {
			t.Errorf("%q is %d %q, but net/http serves it for %q", b, kind, host, served)
		}
	})
}

// FuzzTLS requires the same of a hello that crypto/tls accepts, however it is cut into records.
func FuzzTLS(f *testing.F) {
	addExamples(f, true)
	f.Fuzz(func(t *testing.T, b []byte, cut uint16) {
		wantStable(t, b, cut)
		for _, stream := range [][]byte{b, splitRecord(b, int(cut))} {
			_ = tls.Server(recorded{Reader: bytes.NewReader(stream)}, &tls.Config{
				GetConfigForClient: func(hello *tls.ClientHelloInfo) (*tls.Config, error) {
					if kind, host := ReadGreeting(stream); kind != Addressed || host != "" && host != canonical(hello.ServerName) {
						t.Errorf("%q is %d %q, but crypto/tls serves it for %q", stream, kind, host, hello.ServerName)
					}
					return nil, errors.ErrUnsupported
				},
			}).Handshake() // it always fails
		}
	})
}

// splitRecord makes two records of the first one in b.
func splitRecord(b []byte, at int) []byte {
	if len(b) < 5 {
		return b
	}
	size := int(binary.BigEndian.Uint16(b[3:]))
	at %= min(size, len(b)-5) + 1
	header := func(size int) []byte { return binary.BigEndian.AppendUint16(slices.Clone(b[:3]), uint16(size)) }
	return slices.Concat(header(at), b[5:5+at], header(size-at), b[5+at:])
}

// FuzzDatagrams requires that the start of QUIC or DTLS is found wherever a send is cut into datagrams.
func FuzzDatagrams(f *testing.F) {
	f.Add([]byte("requests:1|c"), uint16(0), uint16(1))
	f.Add([]byte("\x16\xfe\xfd"), uint16(1300), uint16(2))
	f.Fuzz(func(t *testing.T, filler []byte, size, before uint16) {
		if got := bytes.Join(Datagrams(filler, int(size)), nil); !bytes.Equal(got, filler) {
			t.Errorf("%q in datagrams of %d is %q", filler, size, got)
		}
		for _, start := range []string{"\x16\xfe\xfd\x00", strings.Repeat("\xc3", 1200)} {
			each := max(int(size)%1500, len(start))
			send := make([]byte, each*int(before%8))
			copy(send, filler)
			if send = append(send, start...); !slices.ContainsFunc(Datagrams(send, each), HidesHost) {
				t.Errorf("%.4q is missed after %d datagrams of %d bytes", start, before%8, each)
			}
		}
	})
}

const (
	queryHeader = "ZZ\x01\x00\x00\x01\x00\x00\x00\x00"
	apiQuestion = "\x03aPi\x04test\x00\x00\x01\x00\x01"
	plainQuery  = queryHeader + "\x00\x00" + apiQuestion
	cookie      = "\x00\x00\x29\x10\x00\x00\x00\x00\x00\x00\x0c\x00\x0a\x00\x0812345678"
	address     = "\xc0\x0c\x00\x01\x00\x01\x00\x00\x00\x3c\x00\x04\xc0\x00\x02\x09"
)

// messages says of each whether it only asks.
var messages = map[string]bool{
	plainQuery: true,
	queryHeader + "\x00\x01" + apiQuestion + cookie:                          true,
	"ZZ\x01\x20" + plainQuery[4:]:                                            true,  // as dig asks
	"ZZ\x28\x00" + plainQuery[4:]:                                            false, // UPDATE
	"ZZ\x20\x00" + plainQuery[4:]:                                            false, // NOTIFY
	"ZZ\x81\x00" + plainQuery[4:]:                                            false, // a response
	"ZZ\x01\x00\x00\x02\x00\x00\x00\x00\x00\x00" + apiQuestion + apiQuestion: false,
	"ZZ\x01\x00\x00\x01\x00\x00\x00\x01\x00\x00" + apiQuestion + address:     false,
	queryHeader + "\x00\x01" + apiQuestion + address:                         false,
	queryHeader + "\x00\x00" + "\x03api\x04test\x00\x00\xfc\x00\x01":         false, // AXFR
	plainQuery + plainQuery:                                                  false,
	"":                                                                       false,
}

func TestOnlyAsks(t *testing.T) {
	for message, want := range messages {
		if got := ParseQuestion([]byte(message)).OnlyAsks; got != want {
			t.Errorf("%q: got %v", message, got)
		}
	}
}

// FuzzQuery checks by the bytes what may be passed on as a look-up, and that any message gets a reply that fits it.
func FuzzQuery(f *testing.F) {
	for message := range messages {
		f.Add([]byte(message))
	}
	addresses := slices.Repeat([]netip.Addr{netip.MustParseAddr("192.0.2.9"), netip.MustParseAddr("2001:db8::9")}, 2*mostAnswers)
	f.Fuzz(func(t *testing.T, query []byte) {
		q := ParseQuestion(query)
		if q.OnlyAsks {
			end := 12
			for query[end] != 0 {
				end += 1 + int(query[end])
			}
			extra := query[end+5:]
			onlyOptions := len(extra) >= 11 && string(extra[:3]) == cookie[:3] && len(extra) == 11+int(binary.BigEndian.Uint16(extra[9:]))
			if query[2]&0xf8 != 0 || string(query[4:10]) != queryHeader[4:] || len(extra) > 0 && !onlyOptions {
				t.Errorf("%q passes for a look-up", query)
			}
		}
		reply := q.Reply(addresses, nil)
		found := read(reply)
		if len(reply) > 512 || !answers(reply, query) || found.failure != nil || (len(found.addresses) == mostAnswers) != q.WantsAddress() {
			t.Errorf("the reply to %q is %q, which reads as %v", query, reply, found)
		}
	})
}

// FuzzReply requires that only a reply to the query is taken for one, and that it gives no address which it does not hold.
func FuzzReply(f *testing.F) {
	f.Add([]byte("ZZ\x81\x80\x00\x01\x00\x01\x00\x00\x00\x00" + apiQuestion + address))
	f.Add(ParseQuestion([]byte(plainQuery)).Reply(nil, ErrNoSuchName))
	f.Fuzz(func(t *testing.T, reply []byte) {
		found := read(reply)
		for _, a := range found.addresses {
			if found.failure != nil || found.lasts > mostKept || !bytes.Contains(reply, a.AsSlice()) {
				t.Errorf("%q reads as %v", reply, found)
			}
		}
		var m dnsmessage.Message
		if answers(reply, []byte(plainQuery)) && found.addresses != nil && (m.Unpack(reply) != nil || string(reply[:2]) != "ZZ" ||
			!m.Response || len(m.Questions) == 0 || lowerCase(m.Questions[0].Name.String()) != "api.test.") {
			t.Errorf("%q is taken for the answer", reply)
		}
	})
}

// FuzzFraming requires a TCP stream to give the same messages in whatever pieces it comes, and to lose no byte.
func FuzzFraming(f *testing.F) {
	f.Add(slices.Concat(Frame([]byte(plainQuery)), Frame(nil), []byte{0, 9, 1}), uint8(2))
	f.Fuzz(func(t *testing.T, stream []byte, size uint8) {
		var again, pending []byte
		for piece := range slices.Chunk(stream, int(size)+1) {
			pending = append(pending, piece...)
			for message, rest, whole := Unframe(pending); whole; message, rest, whole = Unframe(rest) {
				again, pending = append(again, Frame(message)...), rest
			}
		}
		if !bytes.Equal(append(again, pending...), stream) || len(pending) >= 2 && len(pending)-2 >= int(binary.BigEndian.Uint16(pending)) {
			t.Errorf("%q in pieces of %d gives %q, and leaves %q", stream, int(size)+1, again, pending)
		}
	})
}
