package state

import (
	"cmp"
	"fmt"
	"net/netip"
	"slices"
	"strings"

	"ixlab/pkg/check"
	"ixlab/pkg/label"
)

// A Network is what --network, --allow and --listen add to the media table.
// The zero value adds nothing.
type Network struct {
	Reach  check.Reach `json:"reach,omitempty"`
	Allow  []Medium    `json:"allow,omitempty"`
	Listen []Medium    `json:"listen,omitempty"`
	// SSHAgent says that ssh has an agent, and so needs no private key.
	SSHAgent bool `json:"sshAgent,omitempty"`
	// Narrowed says that a labsh inside the session chose all this, so that --grant adds nothing to it.
	Narrowed bool `json:"-"`
}

// A Standing is what the table and the flags say of a place.
type Standing struct {
	Label   label.Label // of what is read from it
	Accepts label.Label // it may be sent this as well
	Listed  bool
}

// Join returns the standing of a place that is both s and t.
func (s Standing) Join(t Standing) Standing {
	if s.Label == label.No || t.Label == label.No {
		return Standing{Label: label.No, Listed: true}
	}
	return Standing{s.Label.Join(t.Label), s.Accepts.Join(t.Accepts), s.Listed || t.Listed}
}

// Takes reports whether the place may be sent data at l.
func (s Standing) Takes(l label.Label) bool {
	return s.Label != label.No && l.Leq(s.Label.Join(s.Accepts))
}

func (p Medium) standing() Standing { return Standing{p.Label, p.Accepts, true} }

// with adds each of places that covers q.
func (s Standing) with(places []Medium, q Medium) Standing {
	for _, p := range places {
		if p.Covers(q) {
			s = s.Join(p.standing())
		}
	}
	return s
}

// AddressStanding returns that of an address, whatever its names.
func (d *Dir) AddressStanding(n *Network, a netip.AddrPort) (s Standing) {
	if r, listed := d.media.rangeOf(a); listed {
		s = Standing{d.media.addresses[r], d.media.accepts[Medium{Prefix: r.prefix, Port: r.port}], true}
	}
	return s.with(n.Allow, placeAt(a))
}

// PathStanding returns that of a Unix socket outside the session.
func (d *Dir) PathStanding(n *Network, path string) Standing {
	l, listed := d.MediumLabel(path)
	s := Standing{l, d.media.accepts[Medium{Path: path}], listed}.with(n.Allow, Medium{Path: path})
	if !s.Listed {
		s.Label = label.No
	}
	return s
}

// HostStanding returns that of a port of a named host. Of the table's lines the
// one with the closest name counts, and then the one with the port.
func (d *Dir) HostStanding(n *Network, host string, port uint16) (s Standing) {
	q := Medium{Host: host, Port: port}
	if i := slices.IndexFunc(d.media.hosts, func(p Medium) bool { return p.Covers(q) }); i >= 0 {
		s = d.media.hosts[i].standing()
	}
	return s.with(n.Allow, q)
}

// closestFirst orders the lines that name hosts.
func closestFirst(p, q Medium) int {
	wild := func(p Medium) int { return strings.Count(p.Host, "*") }
	return cmp.Or(wild(p)-wild(q), len(q.Host)-len(p.Host), int(q.Port)-int(p.Port))
}

// HostMedia returns the lines and flags that name hosts, the closest names first.
func (d *Dir) HostMedia(n *Network) []Medium {
	places := slices.DeleteFunc(slices.Concat(d.media.hosts, n.Allow), func(p Medium) bool { return p.Host == "" })
	slices.SortStableFunc(places, closestFirst)
	return places
}

// ListenStanding returns that of whoever connects to the session at local. An
// unspecified address stands for all of the machine's.
func (d *Dir) ListenStanding(n *Network, local netip.AddrPort) Standing {
	q := placeAt(local)
	if local.Addr().IsUnspecified() {
		q.Prefix = netip.PrefixFrom(local.Addr(), 0)
	}
	return Standing{}.with(d.media.listeners, q).with(n.Listen, q)
}

// MostAccepted returns the join of all that any address or caller accepts.
func (d *Dir) MostAccepted(n *Network) (most label.Label) {
	for m, accepts := range d.media.accepts {
		if m.Path == "" {
			most = most.Join(accepts)
		}
	}
	for _, m := range slices.Concat(d.media.listeners, n.Allow, n.Listen) {
		if m.Path == "" {
			most = most.Join(m.Accepts)
		}
	}
	return most
}

// ClearsEveryAddress reports whether the table labels every address l or higher.
func (d *Dir) ClearsEveryAddress(l label.Label) bool {
	everywhere := 0
	for r, has := range d.media.addresses {
		if has != label.No && !l.Leq(has) {
			return false
		}
		if r.prefix.Bits() == 0 && r.port == 0 && has != label.No {
			everywhere++
		}
	}
	return everywhere == 2 // one for each family
}

// Narrow returns n with what a labsh that joins the session asks for: a list
// that it gives takes the place of n's. It fails if that would allow anything new.
func (d *Dir) Narrow(n *Network, asked Network) (*Network, error) {
	if asked.Reach < n.Reach || asked.Reach > check.ReachNone {
		return nil, fmt.Errorf("--network %s is wider than the session's %s", asked.Reach, n.Reach)
	}
	within := func(flag string, list []Medium, standing func(Medium) Standing) error {
		for _, p := range list {
			if s := standing(p); !s.Takes(p.Accepts) || !s.Listed && (n.Reach > check.ReachRemote || n.Reach == check.ReachRemote && flag == "--allow") {
				return fmt.Errorf("%s %s=%s is more than the session allows", flag, p, d.names.Format(p.Accepts))
			}
		}
		return nil
	}
	err := cmp.Or(
		within("--allow", asked.Allow, func(p Medium) Standing {
			switch {
			case p.Path != "":
				return d.PathStanding(n, p.Path)
			case p.Prefix.IsSingleIP() && p.Port != 0:
				return d.AddressStanding(n, netip.AddrPortFrom(p.Prefix.Addr(), p.Port))
			case p.Host != "" && p.Host[0] != '*' && p.Port != 0:
				return d.HostStanding(n, p.Host, p.Port)
			}
			return Standing{}.with(n.Allow, p) // closer lines of the table may say less of a part of it
		}),
		within("--listen", asked.Listen, func(p Medium) Standing { return Standing{}.with(d.media.listeners, p).with(n.Listen, p) }))
	if asked.Allow == nil {
		asked.Allow, asked.SSHAgent = n.Allow, n.SSHAgent
	}
	if asked.Listen == nil {
		asked.Listen = n.Listen
	}
	return &asked, err
}
