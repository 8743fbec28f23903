package state

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strconv"
	"strings"

	"ixlab/internal/tablefile"
	"ixlab/pkg/label"
)

// media labels the places outside the machine's files that data can go.
type media struct {
	paths     map[string]label.Label
	addresses map[addressRange]label.Label
	lengths   []int // the prefix lengths in use, longest first
	join      label.Label
}

type addressRange struct {
	prefix netip.Prefix
	port   uint16 // 0 for every port
}

// AddressLabel returns the label of the longest prefix that holds a, and
// bottom if there is none. Of two equal prefixes, the one with a's port wins.
func (d *Dir) AddressLabel(a netip.AddrPort) label.Label {
	addr := reached(a.Addr())
	for _, length := range d.media.lengths {
		prefix, err := addr.Prefix(length)
		if err != nil {
			continue // a length of the other family
		}
		for _, port := range [...]uint16{a.Port(), 0} {
			if l, listed := d.media.addresses[addressRange{prefix, port}]; listed {
				return l
			}
		}
	}
	return label.Bottom
}

// reached returns the address that a packet for a really goes to.
func reached(a netip.Addr) netip.Addr {
	switch a = a.Unmap().WithZone(""); a {
	case netip.IPv4Unspecified():
		return netip.AddrFrom4([4]byte{127, 0, 0, 1})
	case netip.IPv6Unspecified():
		return netip.IPv6Loopback()
	}
	return a
}

// AnyAddressLabel returns the join of the lattice labels of all listed
// addresses: the most that a datagram from an unknown sender can carry.
func (d *Dir) AnyAddressLabel() label.Label { return d.media.join }

// MediumLabel returns the label listed for a device or Unix socket, by its
// canonical path or, for an abstract socket, "@name".
func (d *Dir) MediumLabel(path string) (label.Label, bool) {
	l, listed := d.media.paths[path]
	return l, listed
}

func (d *Dir) parseMedia(t table) error {
	if len(t.lines) == 0 {
		return nil
	}
	m := &d.media
	m.paths, m.addresses = map[string]label.Label{}, map[addressRange]label.Label{}
	err := t.each(maxLines, func(line tablefile.Line) error {
		medium, spelled, err := tablefile.Cut(line.Text)
		if err != nil {
			return err
		}
		if spelled == "" {
			return fmt.Errorf("expected an address or path and then a label, not %.60q", line.Text)
		}
		full, err := d.names.Parse(spelled)
		if err != nil {
			return err
		}
		if full.Trusted() || !full.Label.IsLattice() && full.Label != label.No {
			return errors.New("a medium is labelled with a lattice value or NO, and has no privileges")
		}
		// Only a warning, even for a pattern: a device or socket that is not listed is NO.
		if strings.HasPrefix(medium, "/") {
			if err := absent(medium); err != nil {
				d.warn(t, line.Number, err)
			}
		} else if strings.HasPrefix(medium, "@") && strings.Contains(medium, "*") {
			d.warn(t, line.Number, errPattern)
		}
		return m.add(medium, full.Label)
	})
	slices.Sort(m.lengths)
	slices.Reverse(m.lengths)
	return err
}

func (m *media) add(medium string, l label.Label) error {
	if strings.HasPrefix(medium, "@") {
		return insert(m.paths, medium, l)
	}
	if strings.HasPrefix(medium, "/") {
		path, err := tablePath(medium)
		if err != nil {
			return err
		}
		return insert(m.paths, path, l)
	}
	ranges, err := parseAddresses(medium)
	if err != nil {
		return fmt.Errorf("bad address %.60q: %w", medium, err)
	}
	for _, r := range ranges {
		if err := insert(m.addresses, r, l); err != nil {
			return err
		}
		if !slices.Contains(m.lengths, r.prefix.Bits()) {
			m.lengths = append(m.lengths, r.prefix.Bits())
		}
	}
	if l.IsLattice() {
		m.join = m.join.Join(l)
	}
	return nil
}

func insert[K comparable](labels map[K]label.Label, medium K, l label.Label) error {
	if old, listed := labels[medium]; listed && old != l {
		return errors.New("an earlier line gives this medium another label")
	}
	labels[medium] = l
	return nil
}

// parseAddresses reads HOST or HOST:PORT, where HOST is an address, a prefix,
// localhost or *. With a port, an IPv6 HOST is in brackets.
func parseAddresses(s string) ([]addressRange, error) {
	host, port := s, uint64(0)
	if i := strings.LastIndexByte(s, ':'); i > 0 && (s[i-1] == ']' || strings.Count(s, ":") == 1) {
		var err error
		if port, err = strconv.ParseUint(s[i+1:], 10, 16); err != nil || port == 0 {
			return nil, errors.New("a port is a number from 1 to 65535")
		}
		host = s[:i]
	}
	if len(host) > 1 && host[0] == '[' && host[len(host)-1] == ']' {
		host = host[1 : len(host)-1]
	}
	hosts := []string{host}
	switch strings.ToLower(host) {
	case "localhost":
		hosts = []string{"127.0.0.1", "::1"}
	case "*":
		hosts = []string{"0.0.0.0/0", "::/0"}
	}
	var ranges []addressRange
	for _, host := range hosts {
		prefix, err := parsePrefix(host)
		if err != nil {
			return nil, err
		}
		ranges = append(ranges, addressRange{prefix, uint16(port)})
	}
	return ranges, nil
}

func parsePrefix(s string) (netip.Prefix, error) {
	if a, err := netip.ParseAddr(s); err == nil {
		if a.Zone() != "" {
			return netip.Prefix{}, errors.New("zones are not told apart; leave it out")
		}
		a = reached(a)
		return netip.PrefixFrom(a, a.BitLen()), nil
	}
	p, err := netip.ParsePrefix(s)
	if err != nil {
		return p, errors.New("expected a numeric address or prefix, an absolute path or @name; host names are not looked up")
	}
	if p != p.Masked() {
		return p, fmt.Errorf("it has bits beyond its prefix; write %s or %s", p.Masked(), p.Addr())
	}
	if p.Addr().Is4In6() {
		p = netip.PrefixFrom(p.Addr().Unmap(), p.Bits()-96)
	}
	if p.IsSingleIP() {
		p = netip.PrefixFrom(reached(p.Addr()), p.Bits())
	}
	return p, nil
}
