package network

import (
	"bytes"
	"errors"
	"net/netip"

	"golang.org/x/net/dns/dnsmessage"
)

// mostAnswers is how many addresses fit in any reply of 512 bytes.
const mostAnswers = 8

// A Question is a program's query.
type Question struct {
	Name string // in lower case; "" unless the message is a query with one question
	// OnlyAsks says that the message does nothing but look Name up. Any other may make a
	// server change or hand over a zone, or may hold more than this parser sees.
	OnlyAsks bool

	header dnsmessage.Header
	asked  []dnsmessage.Question
}

// ParseQuestion reads what it can of a query.
func ParseQuestion(query []byte) (q Question) {
	var p dnsmessage.Parser
	var err error
	q.header, err = p.Start(query)
	if err != nil {
		return q
	}
	if asked, err := p.AllQuestions(); err == nil && len(asked) == 1 && q.header.OpCode == 0 && !q.header.Response {
		q.Name, q.asked = canonical(asked[0].Name.String()), asked
		q.OnlyAsks = onlyAsks(query)
	}
	return q
}

// onlyAsks reports whether a query has nothing beside its question but EDNS options.
func onlyAsks(query []byte) bool {
	const keyExchange, partOfZone, wholeZone = 249, 251, 252 // TKEY, IXFR and AXFR
	var m dnsmessage.Message
	if m.Unpack(query) != nil || len(m.Answers)+len(m.Authorities) > 0 || len(m.Additionals) > 1 {
		return false
	}
	if asked := m.Questions[0]; asked.Class != dnsmessage.ClassINET || asked.Type == keyExchange || asked.Type == partOfZone || asked.Type == wholeZone {
		return false
	}
	for _, extra := range m.Additionals {
		if extra.Header.Type != dnsmessage.TypeOPT || extra.Header.Name.String() != "." {
			return false
		}
	}
	understood, err := m.Pack()
	return err == nil && bytes.Equal(understood, query)
}

// WantsAddress reports whether q is for IPv4 or IPv6 addresses.
func (q Question) WantsAddress() bool {
	return q.asked != nil && (q.asked[0].Type == dnsmessage.TypeA || q.asked[0].Type == dnsmessage.TypeAAAA)
}

// Reply answers q with those of addresses that it asks for, or with a failure.
func (q Question) Reply(addresses []netip.Addr, failure error) []byte {
	m := dnsmessage.Message{Questions: q.asked, Header: dnsmessage.Header{
		ID: q.header.ID, OpCode: q.header.OpCode, Response: true, RecursionDesired: q.header.RecursionDesired, RecursionAvailable: true,
	}}
	switch {
	case errors.Is(failure, ErrNoSuchName):
		m.RCode = dnsmessage.RCodeNameError
	case errors.Is(failure, ErrNoQuery):
		m.RCode = dnsmessage.RCodeRefused
	case failure != nil:
		m.RCode = dnsmessage.RCodeServerFailure
	}
	for _, a := range addresses {
		if !q.WantsAddress() || a.Is4() != (q.asked[0].Type == dnsmessage.TypeA) || len(m.Answers) == mostAnswers {
			continue
		}
		r := dnsmessage.Resource{
			Header: dnsmessage.ResourceHeader{Name: q.asked[0].Name, Class: dnsmessage.ClassINET, TTL: uint32(leastKept.Seconds())},
			Body:   &dnsmessage.AAAAResource{AAAA: a.As16()},
		}
		if a.Is4() {
			r.Body = &dnsmessage.AResource{A: a.As4()}
		}
		m.Answers = append(m.Answers, r)
	}
	reply, _ := m.Pack() // its one name has been unpacked, so it packs
	return reply
}
