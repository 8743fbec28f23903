package state

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"net/netip"
	"os"
	"slices"
	"strings"

	"ixlab/internal/tablefile"
	"ixlab/internal/tablefile/slip"
	"ixlab/pkg/label"
)

// media labels the places outside the machine's files that data can go.
type media struct {
	paths     map[string]label.Label
	addresses map[addressRange]label.Label
	lengths   []int // the prefix lengths in use, longest first
	join      label.Label
	accepts   map[Medium]label.Label // of paths and addresses
	hosts     []Medium               // the closest names first
	listeners []Medium
}

type addressRange struct {
	prefix netip.Prefix
	port   uint16 // 0 for every port
}

// AddressLabel returns the label of the longest prefix that holds a, and
// bottom if there is none. Of two equal prefixes, the one with a's port wins.
func (d *Dir) AddressLabel(a netip.AddrPort) label.Label {
	if r, listed := d.media.rangeOf(a); listed {
		return d.media.addresses[r]
	}
	return label.Bottom
}

func (m *media) rangeOf(a netip.AddrPort) (addressRange, bool) {
	addr := reached(a.Addr())
	for _, length := range m.lengths {
		prefix, err := addr.Prefix(length)
		if err != nil {
			continue // a length of the other family
		}
		for _, port := range [...]uint16{a.Port(), 0} {
			if _, listed := m.addresses[addressRange{prefix, port}]; listed {
				return addressRange{prefix, port}, true
			}
		}
	}
	return addressRange{}, false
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

// MediumPaths returns the paths of the sockets and devices that the media table lists.
func (d *Dir) MediumPaths() []string { return slices.Sorted(maps.Keys(d.media.paths)) }

func (d *Dir) parseMedia(t table) error {
	if len(t.lines) == 0 {
		return nil
	}
	m := &d.media
	m.paths, m.addresses, m.accepts = map[string]label.Label{}, map[addressRange]label.Label{}, map[Medium]label.Label{}
	hosts := map[Medium]label.Label{}
	err := t.each(maxLines, func(line tablefile.Line) error {
		if err := slip.InQuotes(line.Text, nil); err != nil {
			return err
		}
		medium, spelled, err := tablefile.Cut(line.Text)
		parse, listens := parsePlaces, strings.EqualFold(medium, "listen")
		if err == nil && listens {
			parse = parseListeners
			medium, spelled, err = tablefile.Cut(spelled)
		}
		if err != nil {
			return err
		}
		if spelled == "" && (!listens || medium == "") {
			return fmt.Errorf("expected an address or path and then a label, not %.60q", line.Text)
		}
		places, err := parse(medium)
		if err != nil {
			return err
		}
		own, accepted, _ := cutAccepts(spelled)
		if err := portAsLabel(places, medium, cmp.Or(own, accepted), d.names); errors.As(err, new(ambiguous)) && (!listens || own == "") {
			d.warn(t, line.Number, err)
		} else if err != nil {
			return err
		}
		if listens && own != "" {
			return fmt.Errorf("a listen line ends with accepts=LABEL, and has one port; write listen %.60s accepts=LABEL", medium)
		}
		l, accepts, err := d.mediumLabels(spelled)
		if err != nil {
			return err
		}
		// Only a warning, even for a pattern: a device or socket that is not listed is NO.
		if strings.HasPrefix(medium, "/") {
			if err := absent(medium); err != nil {
				d.warn(t, line.Number, err)
			} else if info, err := os.Stat(medium); err == nil && accepts != label.Bottom && info.Mode()&fs.ModeSocket == 0 {
				return errors.New("accepts= is for sockets and addresses")
			}
		} else if strings.HasPrefix(medium, "@") && strings.Contains(medium, "*") {
			d.warn(t, line.Number, errPattern)
		}
		for _, p := range places {
			if listens {
				p.Accepts = accepts
				m.listeners = append(m.listeners, p)
			} else if err == nil {
				err = m.add(p, l, accepts, hosts)
			}
		}
		return err
	})
	slices.Sort(m.lengths)
	slices.Reverse(m.lengths)
	slices.SortStableFunc(m.hosts, closestFirst)
	return err
}

// cutAccepts splits what follows a medium at accepts=, in any letter case.
func cutAccepts(s string) (own, accepted string, has bool) {
	const keyword = "accepts"
	before, accepted, has := strings.Cut(s, "=")
	before = strings.TrimSpace(before)
	if start := len(before) - len(keyword); has && start >= 0 && strings.EqualFold(before[start:], keyword) {
		return strings.TrimSpace(before[:start]), accepted, true
	}
	return s, "", false
}

// mediumLabels reads LABEL, accepts=LABEL, or both.
func (d *Dir) mediumLabels(spelled string) (l, accepts label.Label, err error) {
	spelled, accepted, has := cutAccepts(spelled)
	if has {
		if accepts, err = parseAccepts(accepted, d.names); err != nil {
			return l, accepts, err
		}
	}
	if spelled == "" {
		return l, accepts, nil
	}
	full, err := d.names.Parse(spelled)
	switch {
	case err != nil:
	case full.Trusted() || !full.Label.IsLattice() && full.Label != label.No:
		err = errors.New("a medium is labelled with a lattice value or NO, and has no privileges")
	case has && full.Label == label.No:
		err = errors.New("a medium that is labelled NO accepts nothing")
	}
	return full.Label, accepts, err
}

// add enters a place. hosts has the labels of the named ones so far.
func (m *media) add(p Medium, l, accepts label.Label, hosts map[Medium]label.Label) error {
	if err := insert(m.accepts, p, accepts); err != nil {
		return err
	}
	if p.Path != "" {
		return insert(m.paths, p.Path, l)
	}
	if l.IsLattice() {
		m.join = m.join.Join(l)
	}
	if p.Host != "" {
		m.hosts = append(m.hosts, Medium{Host: p.Host, Port: p.Port, Label: l, Accepts: accepts})
		return insert(hosts, p, l)
	}
	if !slices.Contains(m.lengths, p.Prefix.Bits()) {
		m.lengths = append(m.lengths, p.Prefix.Bits())
	}
	return insert(m.addresses, addressRange{p.Prefix, p.Port}, l)
}

func insert[K comparable](labels map[K]label.Label, medium K, l label.Label) error {
	if old, listed := labels[medium]; listed && old != l {
		return errors.New("an earlier line gives this medium another label")
	}
	labels[medium] = l
	return nil
}
