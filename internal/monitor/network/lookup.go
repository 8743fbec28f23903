package network

import (
	"cmp"
	"errors"
	"math/rand/v2"
	"net/netip"
	"slices"
	"strings"
	"time"

	"golang.org/x/net/dns/dnsmessage"
)

const (
	port          = 53
	mostWaiting   = 128
	mostOverheard = 4096

	// How long an answer is reused. A resolver library asks again at once when it is told of a failure.
	leastKept = time.Second
	mostKept  = 5 * time.Minute
)

// Why a look-up can fail, beside what the network says.
var (
	ErrNoSuchName = errors.New("the resolver knows no such name")
	ErrNoQuery    = errors.New("the message is not a plain query")
	errBusy       = errors.New("too many look-ups are waiting")
)

// A lookup is the last answer for a name, and those who wait for the next.
type lookup struct {
	addresses []netip.Addr
	failure   error
	expires   time.Time
	waiters   []func([]netip.Addr, error)
}

// Remembered returns the last addresses of name, however old, and asks nobody.
func (ns *Names) Remembered(name string) []netip.Addr {
	if l := ns.lookups[name]; l != nil {
		return l.addresses
	}
	return nil
}

// Lookup asks for the addresses of name, which then count for it. It returns at
// once, and calls done on the monitor's thread.
func (ns *Names) Lookup(name string, done func([]netip.Addr, error)) {
	l := ns.lookups[name]
	if l != nil && time.Now().Before(l.expires) {
		done(l.addresses, l.failure)
		return
	}
	if ns.waiting >= mostWaiting {
		done(nil, errBusy)
		return
	}
	if l == nil {
		l = new(lookup)
		ns.lookups[name] = l
	}
	ns.waiting++
	l.waiters = append(l.waiters, done)
	if len(l.waiters) > 1 {
		return
	}
	go func() {
		found := resolve(ns.resolvers, name)
		ns.post(func() {
			found = ns.orMadeUp(name, found)
			for _, a := range found.addresses {
				ns.learn(name, a)
			}
			waiters := l.waiters
			*l = lookup{addresses: found.addresses, failure: found.failure, expires: time.Now().Add(max(found.lasts, leastKept))}
			ns.waiting -= len(waiters)
			for _, done := range waiters {
				done(l.addresses, l.failure)
			}
		})
	}()
}

// Relay is Lookup for a query that may reach the resolver as it is. Its answer
// counts for nothing, but if public, messages may use the name.
func (ns *Names) Relay(resolver netip.AddrPort, query []byte, stream, public bool, done func(reply []byte)) {
	q := ParseQuestion(query)
	if ns.waiting >= mostWaiting {
		done(q.Reply(nil, errBusy))
		return
	}
	ns.waiting++
	query = slices.Clone(query)
	go func() {
		reply, err := exchange(resolver, query, stream)
		if err != nil {
			reply = q.Reply(nil, err)
		}
		found := read(reply)
		ns.post(func() {
			ns.waiting--
			if len(ns.overheard) > mostOverheard {
				clear(ns.overheard)
			}
			for _, a := range found.addresses {
				if public {
					ns.overheard[a] = q.Name
				}
			}
			done(reply)
		})
	}()
}

type finding struct {
	addresses []netip.Addr
	lasts     time.Duration
	failure   error
}

// resolve asks for both kinds of address, so that which was wanted does not show.
func resolve(resolvers []netip.AddrPort, name string) finding {
	second := make(chan finding)
	go func() { second <- ask(resolvers, name, dnsmessage.TypeAAAA) }()
	a, b := ask(resolvers, name, dnsmessage.TypeA), <-second
	switch {
	case a.addresses != nil && b.addresses != nil:
		return finding{addresses: append(a.addresses, b.addresses...), lasts: min(a.lasts, b.lasts)}
	case a.addresses != nil:
		return a
	case b.addresses != nil:
		return b
	}
	return finding{failure: cmp.Or(a.failure, b.failure, ErrNoSuchName)}
}

// ask tries each resolver until one has an answer.
func ask(resolvers []netip.AddrPort, name string, kind dnsmessage.Type) (found finding) {
	whole, err := dnsmessage.NewName(name + ".")
	if err != nil {
		return finding{failure: err}
	}
	query, err := (&dnsmessage.Message{
		Header:    dnsmessage.Header{ID: uint16(rand.Uint32()), RecursionDesired: true},
		Questions: []dnsmessage.Question{{Name: whole, Type: kind, Class: dnsmessage.ClassINET}},
	}).Pack()
	if err != nil {
		return finding{failure: err}
	}
	for _, resolver := range resolvers {
		reply, err := exchange(resolver, query, false)
		if err == nil && ParseQuestion(reply).header.Truncated {
			reply, err = exchange(resolver, query, true)
		}
		if found = (finding{failure: err}); err == nil {
			found = read(reply)
		}
		if found.failure == nil || errors.Is(found.failure, ErrNoSuchName) {
			break
		}
	}
	return found
}

// read returns the addresses in a reply.
func read(reply []byte) finding {
	var m dnsmessage.Message
	switch err := m.Unpack(reply); {
	case err != nil:
		return finding{failure: errors.New("the resolver's answer is malformed")}
	case m.RCode == dnsmessage.RCodeNameError:
		return finding{failure: ErrNoSuchName}
	case m.RCode != dnsmessage.RCodeSuccess:
		return finding{failure: errors.New("the resolver answered " + strings.TrimPrefix(m.RCode.String(), "RCode"))}
	}
	found := finding{lasts: mostKept}
	for _, r := range m.Answers {
		found.lasts = min(found.lasts, time.Duration(r.Header.TTL)*time.Second)
		switch body := r.Body.(type) {
		case *dnsmessage.AResource:
			found.addresses = append(found.addresses, netip.AddrFrom4(body.A))
		case *dnsmessage.AAAAResource:
			found.addresses = append(found.addresses, netip.AddrFrom16(body.AAAA))
		}
	}
	return found
}
