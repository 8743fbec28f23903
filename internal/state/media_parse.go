package state

import (
	"cmp"
	"errors"
	"fmt"
	"net/netip"
	"strconv"
	"strings"

	"ixlab/pkg/label"
)

// A Medium is what a line of media, --allow or --listen names: one of Host,
// Path and Prefix.
type Medium struct {
	Host   string       `json:"host,omitempty"` // in lower case; *.DOMAIN for those under a domain
	Path   string       `json:"path,omitempty"` // of a Unix socket, or @name
	Prefix netip.Prefix `json:"prefix,omitzero"`
	Port   uint16       `json:"port,omitempty"` // 0 for every port

	Label   label.Label `json:"-"`                // of what is read from it
	Accepts label.Label `json:"accepts,omitzero"` // it may be sent this as well
}

func (p Medium) String() string {
	s := p.Host + p.Path
	switch {
	case p.Prefix.IsSingleIP():
		s = p.Prefix.Addr().String()
	case p.Prefix.IsValid():
		s = p.Prefix.String()
	}
	if p.Prefix.Addr().Is6() && (p.Port != 0 || strings.HasPrefix(s, "::1:")) { // which looks like ::1 and a port
		s = "[" + s + "]"
	}
	if p.Port == 0 {
		return s
	}
	return s + ":" + strconv.Itoa(int(p.Port))
}

// Covers reports whether p names all that q does.
func (p Medium) Covers(q Medium) bool {
	switch {
	case p.Port != 0 && p.Port != q.Port:
		return false
	case p.Host != "":
		return p.Names(q.Host)
	case p.Path != "":
		return p.Path == q.Path
	}
	return q.Prefix.IsValid() && p.Prefix.Bits() <= q.Prefix.Bits() && p.Prefix.Contains(q.Prefix.Addr())
}

// Names reports whether host, which is in lower case, is one of p's.
func (p Medium) Names(host string) bool {
	if domain, wild := strings.CutPrefix(p.Host, "*"); wild {
		return len(host) > len(domain) && strings.HasSuffix(host, domain)
	}
	return p.Host != "" && p.Host == host
}

func placeAt(a netip.AddrPort) Medium {
	addr := reached(a.Addr())
	return Medium{Prefix: netip.PrefixFrom(addr, addr.BitLen()), Port: a.Port()}
}

// ParseAllow reads the value of --allow: PLACE or PLACE=LABEL.
func ParseAllow(s string, names *label.Names) ([]Medium, error) {
	return parseFlag(s, names, parsePlaces)
}

// ParseListen reads the value of --listen.
func ParseListen(s string, names *label.Names) ([]Medium, error) {
	return parseFlag(s, names, parseListeners)
}

func parseFlag(s string, names *label.Names, parse func(string) ([]Medium, error)) (places []Medium, err error) {
	place, spelled, labelled := s, "", false
	if i := strings.LastIndexByte(s, '='); i >= 0 && !strings.Contains(s[:i], "://") {
		place, spelled, labelled = s[:i], s[i+1:], true
	}
	if places, err = parse(place); err != nil || !labelled {
		return places, err
	}
	if word := strings.ToLower(place); word == "accepts" || word == "label" {
		return nil, fmt.Errorf("%s= belongs in a table; here the label follows the place, as in HOST:PORT=%.60s", word, spelled)
	}
	if err := portAsLabel(places, place, spelled, names); err != nil && !errors.As(err, new(ambiguous)) {
		return nil, err
	}
	accepts, err := parseAccepts(spelled, names)
	if err != nil {
		return nil, err
	}
	for i := range places {
		places[i].Accepts = accepts
	}
	return places, err
}

func parseAccepts(s string, names *label.Names) (label.Label, error) {
	if strings.TrimSpace(s) == "" {
		return label.Bottom, errors.New("expected a label after =")
	}
	return names.ParseLattice(s)
}

// parsePlaces reads a path, @name, or a host with or without a port.
func parsePlaces(s string) ([]Medium, error) {
	if strings.HasPrefix(s, "@") {
		return []Medium{{Path: s}}, nil
	}
	if strings.HasPrefix(s, "/") {
		path, err := tablePath(s)
		return []Medium{{Path: path}}, err
	}
	places, err := parseHosts(s)
	if err != nil {
		return nil, fmt.Errorf("bad address %.60q: %w", s, cmp.Or(foreignAddress(s), err))
	}
	return places, nil
}

// parseListeners reads PORT, ADDRESS or ADDRESS:PORT.
func parseListeners(s string) ([]Medium, error) {
	given := s
	if strings.HasPrefix(s, "/") || strings.HasPrefix(s, "@") {
		return nil, fmt.Errorf("bad address %.60q: expected a port; a Unix socket is named by --allow, for its server too", given)
	}
	if s != "" && strings.Trim(s, "0123456789") == "" {
		s = "localhost:" + s
	}
	host, port, err := cutPort(s)
	var places []Medium
	if a, bad := netip.ParseAddr(host); bad == nil && a.IsUnspecified() {
		host = "*"
	}
	if err == nil {
		places, err = placesOf(host, port)
	}
	if err == nil && places[0].Host != "" {
		err = errors.New("expected a port, or a numeric address of this machine")
	}
	if err != nil {
		return nil, fmt.Errorf("bad address %.60q: %w", given, cmp.Or(foreignAddress(given), err))
	}
	return places, nil
}

// parseHosts reads HOST or HOST:PORT, where HOST is a name, an address, a
// prefix, localhost or *.
func parseHosts(s string) ([]Medium, error) {
	host, port, err := cutPort(s)
	if err != nil {
		return nil, err
	}
	return placesOf(host, port)
}

// cutPort expects an IPv6 host in brackets, if it has a port.
func cutPort(s string) (host string, port uint16, err error) {
	host = s
	if i := strings.LastIndexByte(s, ':'); i > 0 && (s[i-1] == ']' || strings.Count(s, ":") == 1) {
		n, err := strconv.ParseUint(s[i+1:], 10, 16)
		if err != nil || n == 0 {
			return "", 0, errors.New("a port is a number from 1 to 65535")
		}
		host, port = s[:i], uint16(n)
	}
	if digits, ok := strings.CutPrefix(s, "::1:"); ok && isPort(digits) {
		return "", 0, fmt.Errorf("an IPv6 address goes in brackets before a port; write [::1]:%s, or [%s] if that is all address", digits, s)
	}
	if len(host) > 1 && host[0] == '[' && host[len(host)-1] == ']' {
		host = host[1 : len(host)-1]
	}
	return host, port, nil
}

func placesOf(host string, port uint16) (places []Medium, err error) {
	hosts := []string{host}
	switch name := strings.TrimSuffix(strings.ToLower(host), "."); {
	case name == "localhost":
		hosts = []string{"127.0.0.1", "::1"}
	case host == "*":
		hosts = []string{"0.0.0.0/0", "::/0"}
	case standsForRange(name):
		return nil, errors.New("write a range of addresses as a prefix, such as 192.168.1.0/24")
	case IsHostName(strings.TrimPrefix(name, "*.")):
		return []Medium{{Host: name, Port: port}}, nil
	}
	for _, host := range hosts {
		prefix, err := parsePrefix(host)
		if err != nil {
			return nil, err
		}
		places = append(places, Medium{Prefix: prefix, Port: port})
	}
	return places, nil
}

// IsHostName reports whether s is one, in lower case, and could not be a mistyped address.
func IsHostName(s string) bool {
	var last string
	for last = range strings.SplitSeq(s, ".") {
		if last == "" || len(last) > 63 || strings.Trim(last, "abcdefghijklmnopqrstuvwxyz0123456789-_") != "" {
			return false
		}
	}
	return len(s) <= 251 && last[0] >= 'a'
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
		return p, errors.New("expected a host name, *.DOMAIN, a numeric address or prefix, an absolute path or @name")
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
