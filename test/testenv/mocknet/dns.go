package mocknet

import (
	"encoding/binary"
	"fmt"
	"io"
	"net"
	"net/netip"
	"os"
	"strings"

	"golang.org/x/net/dns/dnsmessage"
)

// zone has the hosts. slow.test is never answered, and big.test only over TCP.
var zone = map[string]string{
	"api.test.": "127.0.0.2", "other.test.": "127.0.0.2", "far.test.": "127.0.0.3", "db.test.": "127.0.0.5",
	"big.test.": "127.0.0.6", "six.test.": "::1", "*.cloud.test.": "127.0.0.7",
}

func serveDNS(host, log string) {
	queries := must(os.Create(log))
	packets := must(net.ListenPacket("udp", net.JoinHostPort(host, "53")))
	go func() {
		for buffer := make([]byte, 4096); ; {
			n, from, err := packets.ReadFrom(buffer)
			ok(err)
			if reply := respond(queries, buffer[:n], false); reply != nil {
				must(packets.WriteTo(reply, from))
			}
		}
	}()
	go each(must(net.Listen("tcp", net.JoinHostPort(host, "53"))), func(conn net.Conn) {
		for size := uint16(0); binary.Read(conn, binary.BigEndian, &size) == nil; {
			query := must(io.ReadAll(io.LimitReader(conn, int64(size))))
			reply := respond(queries, query, true)
			_, _ = conn.Write(append(binary.BigEndian.AppendUint16(nil, uint16(len(reply))), reply...))
		}
	})
}

func respond(queries io.Writer, query []byte, stream bool) []byte {
	var m dnsmessage.Message
	if m.Unpack(query) != nil || len(m.Questions) != 1 {
		fmt.Fprintf(queries, "malformed %q\n", query)
		return nil
	}
	q := m.Questions[0]
	fmt.Fprintf(queries, "%s %s extra=%d id=%d %q\n", q.Name, q.Type, len(m.Additionals), m.ID, query[2:])
	name := strings.ToLower(q.Name.String())
	if strings.HasSuffix(name, ".cloud.test.") {
		name = "*.cloud.test."
	}
	m.Response, m.RecursionAvailable, m.Additionals = true, true, nil
	a, err := netip.ParseAddr(zone[name])
	header := dnsmessage.ResourceHeader{Name: q.Name, Class: dnsmessage.ClassINET, TTL: 60}
	switch {
	case name == "slow.test.":
		return nil
	case err != nil:
		m.RCode = dnsmessage.RCodeNameError
	case name == "big.test." && !stream:
		m.Truncated = true
	case q.Type == dnsmessage.TypeA && a.Is4():
		m.Answers = []dnsmessage.Resource{{Header: header, Body: &dnsmessage.AResource{A: a.As4()}}}
	case q.Type == dnsmessage.TypeAAAA && a.Is6():
		m.Answers = []dnsmessage.Resource{{Header: header, Body: &dnsmessage.AAAAResource{AAAA: a.As16()}}}
	}
	return must(m.Pack())
}
