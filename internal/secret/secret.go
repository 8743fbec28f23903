// Package secret reads the values of --secret and --request, judges a request by those
// rules, and makes stand-ins. docs/secrets.md describes them.
package secret

import (
	"cmp"
	"errors"
	"fmt"
	"net/netip"
	"net/url"
	"regexp"
	"strconv"
	"strings"

	"ixlab/internal/state"
)

// A Host is one host, and one port of it or all.
type Host struct {
	Name string // a name in lower case, or a numeric address
	Port uint16 // 0 for every port
}

func (h Host) String() string {
	name := h.Name
	if strings.Contains(name, ":") {
		name = "[" + name + "]"
	}
	if h.Port == 0 {
		return name
	}
	return name + ":" + strconv.Itoa(int(h.Port))
}

// Media returns the places that h is to --allow. localhost is two.
func (h Host) Media() []state.Medium {
	places, _ := state.ParseAllow(h.String(), nil) // ParseHost has tried it
	return places
}

// Is reports whether name, as Canonical spells it, is h's. The names of loopback are all one host.
func (h Host) Is(name string) bool {
	loopback := func(name string) bool { return name == "localhost" || name == "127.0.0.1" || name == "::1" }
	return h.Name == name || loopback(h.Name) && loopback(name)
}

// Covers reports whether h names all that other does.
func (h Host) Covers(other Host) bool {
	return h.Is(other.Name) && (h.Port == 0 || h.Port == other.Port)
}

// Canonical returns the one spelling of a host's name or address, or "" if name is neither.
func Canonical(name string) string {
	if a, err := netip.ParseAddr(name); err == nil && a.Zone() == "" {
		return a.Unmap().String()
	}
	// Unicode's folding would turn other names into ASCII ones.
	if strings.ContainsFunc(name, func(r rune) bool { return r > 0x7f }) {
		return ""
	}
	if name = strings.ToLower(strings.TrimSuffix(name, ".")); state.IsHostName(name) {
		return name
	}
	return ""
}

// errNoHost does not quote the text, which may be a key that was typed in the wrong place.
var errNoHost = errors.New("expected a host, as in api.example.com, api.example.com:8443 or 127.0.0.1:8080")

// ParseHost reads HOST or HOST:PORT.
func ParseHost(text string) (Host, error) {
	switch {
	case strings.Contains(text, "://"):
		return Host{}, errors.New("expected a host and not a URL; leave out the scheme")
	case strings.Contains(text, "*"):
		return Host{}, errors.New("a host here has no wildcard; name each one")
	case strings.ContainsAny(text, "/@="):
		return Host{}, errNoHost
	}
	name, digits, hasPort := text, "", false
	if i := strings.LastIndexByte(text, ':'); i > 0 && (text[i-1] == ']' || strings.Count(text, ":") == 1) {
		name, digits, hasPort = text[:i], text[i+1:], true
	}
	if inner, ok := strings.CutPrefix(name, "["); ok && strings.HasSuffix(inner, "]") && strings.Contains(inner, ":") {
		name = strings.TrimSuffix(inner, "]")
	}
	port, err := strconv.ParseUint(digits, 10, 16)
	h := Host{Canonical(name), uint16(port)}
	if hasPort && (err != nil || port == 0) {
		return Host{}, errors.New("a port is a number from 1 to 65535")
	}
	if a, err := netip.ParseAddr(h.Name); h.Name == "" || err == nil && (a.IsUnspecified() || a.IsMulticast()) {
		return Host{}, errNoHost
	}
	return h, nil
}

// A Wish is one value of --secret, or of a profile's secret line.
type Wish struct {
	Name     string
	Optional bool   // NAME?=HOST, which does nothing if NAME is not set
	BaseURL  string // in ${VARIABLE:-HOST}, the variable whose URL takes the place of Host
	Host     Host   // zero for ${VARIABLE}
}

// ParseWish reads NAME=HOST, with ?= for =, and ${VARIABLE} or ${VARIABLE:-HOST} for HOST.
// Its errors quote nothing that could be a value.
func ParseWish(text string) (w Wish, err error) {
	const variable = `([A-Za-z_][A-Za-z0-9_]*)`
	m := regexp.MustCompile(`(?s)^` + variable + `(\?)?=(?:\$\{` + variable + `(?::-([^}]+))?\}|(.*))$`).FindStringSubmatch(text)
	if m == nil {
		return w, errors.New("expected NAME=HOST[:PORT], where NAME is a variable's name and not its value")
	}
	w = Wish{Name: m[1], Optional: m[2] != "", BaseURL: m[3]}
	if host := m[4] + m[5]; host != "" || w.BaseURL == "" {
		if w.Host, err = ParseHost(host); err != nil {
			return w, fmt.Errorf("%s: %w", w.Name, err)
		}
	}
	return w, nil
}

// At returns w's host, given the value of its base-URL variable. The host is zero if an optional wish has none.
func (w Wish) At(baseURL string) (Host, error) {
	if baseURL = strings.TrimSpace(baseURL); baseURL == "" {
		if w.Host == (Host{}) && !w.Optional {
			return Host{}, fmt.Errorf("%s has no host, since %s is not set", w.Name, w.BaseURL)
		}
		return w.Host, nil
	}
	u, err := url.Parse(baseURL)
	if err != nil || u.Scheme != "https" && u.Scheme != "http" {
		return Host{}, fmt.Errorf("%s has no host, since %s is not a URL that begins with https:// or http://", w.Name, w.BaseURL)
	}
	h, err := ParseHost(strings.TrimSuffix(u.Host, ":"))
	if err != nil {
		return h, fmt.Errorf("%s has no host in %s: %w", w.Name, w.BaseURL, err)
	}
	if a, err := netip.ParseAddr(h.Name); u.Scheme == "http" && err == nil && !a.IsLoopback() {
		return h, fmt.Errorf("%s would cross the network in clear, since %s is plain HTTP; use https://",
			w.Name, w.BaseURL)
	}
	h.Port = cmp.Or(h.Port, DefaultPort(u.Scheme))
	return h, nil
}

// DefaultPort returns the port of a URL that has none.
func DefaultPort(scheme string) uint16 {
	switch scheme {
	case "https":
		return 443
	case "socks5", "socks5h":
		return 1080
	}
	return 80
}

// A Key is a real value, the stand-in that the session has for it, and the host that may be sent it.
type Key struct {
	Name           string
	Value, StandIn []byte
	Host           Host
	// Placeholder marks a value such as "ollama", which a profile found in place of a real key.
	// It is left in responses, where it would match ordinary text.
	Placeholder bool
}

// MostValue is the size of the longest value.
const MostValue = 16 << 10

// CheckValue says why a value cannot be sent in a header.
func CheckValue(name, value string) error {
	switch {
	case len(value) > MostValue:
		return fmt.Errorf("the value of %s is longer than %d bytes, which is too long for a header", name, MostValue)
	case strings.ContainsFunc(value, func(r rune) bool { return r < ' ' || r == 0x7f }):
		return fmt.Errorf("the value of %s holds a line break or another control character, so it cannot be sent in a header", name)
	case strings.TrimSpace(value) != value:
		return fmt.Errorf("the value of %s begins or ends with a space, which a header cannot carry", name)
	}
	return nil
}
