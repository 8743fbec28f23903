// Package network knows what the monitor has learnt of host names. It asks the
// resolver in a program's stead, and reads the name in a connection's first message.
package network

import (
	"net/netip"
	"os"
	"slices"
	"strings"

	"ixlab/internal/state"
	"ixlab/pkg/label"
)

// Names has the addresses that count for each name. It is for the monitor's thread.
type Names struct {
	dir  *state.Dir
	post func(func())

	loaded    bool
	resolvers []netip.AddrPort
	search    []string
	known     map[netip.Addr][]string // from /etc/hosts, and the monitor's own questions
	overheard map[netip.Addr]string   // from programs' questions: good only for messages
	addresses map[string][]netip.Addr // known, by name
	watched   map[string]netip.Addr   // see Watch
	lookups   map[string]*lookup
	waiting   int // questions that have no answer yet
}

// New returns a session's. post has the monitor's thread run a function.
func New(dir *state.Dir, n *state.Network, post func(func())) *Names {
	ns := &Names{dir: dir, post: post}
	if len(dir.HostMedia(n)) > 0 { // before any program could change the files
		ns.load()
	}
	return ns
}

func (ns *Names) load() {
	if ns.loaded {
		return
	}
	ns.loaded = true
	ns.known, ns.overheard, ns.lookups = map[netip.Addr][]string{}, map[netip.Addr]string{}, map[string]*lookup{}
	ns.addresses, ns.watched = map[string][]netip.Addr{}, map[string]netip.Addr{}
	eachLine("/etc/hosts", func(first string, names []string) {
		if a, err := netip.ParseAddr(first); err == nil && !a.IsUnspecified() {
			for _, name := range names {
				ns.learn(canonical(name), a)
			}
		}
	})
	eachLine("/etc/resolv.conf", func(keyword string, values []string) {
		if a, err := netip.ParseAddr(values[0]); keyword == "nameserver" && err == nil {
			ns.resolvers = append(ns.resolvers, netip.AddrPortFrom(a.Unmap(), port))
		} else if keyword == "search" || keyword == "domain" {
			ns.search = values
		}
	})
	if ns.resolvers == nil { // as every resolver library assumes
		ns.resolvers = []netip.AddrPort{netip.AddrPortFrom(netip.AddrFrom4([4]byte{127, 0, 0, 1}), port)}
	}
}

// eachLine calls f for each line of two words or more. What cannot be read gives no name an address.
func eachLine(path string, f func(first string, rest []string)) {
	text, _ := os.ReadFile(path)
	for line := range strings.Lines(string(text)) {
		line, _, _ = strings.Cut(line, "#")
		if words := strings.Fields(line); len(words) > 1 {
			f(words[0], words[1:])
		}
	}
}

func canonical(name string) string { return lowerCase(strings.TrimSuffix(name, ".")) }

// lowerCase changes only ASCII letters. Unicode's folding would make other names equal.
func lowerCase(s string) string {
	return strings.Map(func(r rune) rune {
		if 'A' <= r && r <= 'Z' {
			return r + 'a' - 'A'
		}
		return r
	}, s)
}

func (ns *Names) learn(name string, a netip.Addr) {
	if a = a.Unmap().WithZone(""); !slices.Contains(ns.known[a], name) {
		ns.known[a], ns.addresses[name] = append(ns.known[a], name), append(ns.addresses[name], a)
	}
}

// Resolver returns the machine's resolver that is at a, if one is.
func (ns *Names) Resolver(a netip.AddrPort) (netip.AddrPort, bool) {
	if a.Port() == port {
		ns.load()
		for _, r := range ns.resolvers {
			if r.Addr().WithZone("") == a.Addr() {
				return r, true
			}
		}
	}
	return netip.AddrPort{}, false
}

// Incidental reports whether name is one that libraries ask for by themselves: the
// machine's own, an address's, or one made by adding a domain of the search list.
func (ns *Names) Incidental(name string) bool {
	own, _ := os.Hostname() // without it, one more refusal is printed
	return name == canonical(own) || strings.HasSuffix(name, ".arpa") ||
		slices.ContainsFunc(ns.search, func(domain string) bool { return strings.HasSuffix(name, "."+canonical(domain)) })
}

// Standing returns the join of the standings of the host names that are
// known for the address a, and the best name for messages, or "".
func (ns *Names) Standing(n *state.Network, a netip.AddrPort) (s state.Standing, name string) {
	ns.load()
	known := ns.known[a.Addr()]
	for _, host := range known {
		if one := ns.dir.HostStanding(n, host, a.Port()); one.Listed {
			s, name = s.Join(one), host
		}
	}
	if name == "" {
		name = ns.overheard[a.Addr()]
	}
	for _, host := range known {
		if name == "" && (!a.Addr().IsLoopback() || ns.lookups[host] != nil) { // loopback has many names, and needs none
			name = host
		}
	}
	return s, name
}

// Knows reports whether a has been given to a program as a name's address.
func (ns *Names) Knows(a netip.Addr) bool { return ns.known[a] != nil || ns.overheard[a] != "" }

// Cleared returns the name to ask the resolver on behalf of a process at l that
// wants name, or "" if there is none. Above bottom it is spelled as in the table
// or the flag, wildcard and all, so it holds nothing that the process chose.
func (ns *Names) Cleared(n *state.Network, name string, l label.Label) (ask string, listed bool) {
	for _, p := range ns.dir.HostMedia(n) {
		if !p.Names(name) {
			continue
		}
		if listed = true; !ns.dir.HostStanding(n, name, p.Port).Takes(l) {
			continue
		}
		if l == label.Bottom {
			return name, true
		}
		return p.Host, true
	}
	return "", listed
}
