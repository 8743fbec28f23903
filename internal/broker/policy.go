package broker

import (
	"cmp"
	"crypto/tls"
	"maps"
	"net/http"
	"net/url"
	"os"
	"slices"
	"strings"

	"ixlab/internal/monitor/detour"
	"ixlab/internal/secret"
)

// A policy is what the broker has been told. It does not change; a grant makes a new one.
type policy struct {
	keys         []secret.Key
	rules        []secret.Rule
	hosts        []secret.Host
	certificates map[string]*tls.Certificate // by name
	scrubber     scrubber
}

// with returns p with more keys and rules, and the authority for the hosts among them that are new.
func (p *policy) with(keys []secret.Key, rules []string) (next *policy, authority []byte, err error) {
	next = &policy{
		keys: slices.Concat(keys, p.keys), rules: slices.Clone(p.rules), // a later value for a stand-in wins
		certificates: map[string]*tls.Certificate{},
	}
	maps.Copy(next.certificates, p.certificates)
	next.hosts = slices.Clone(p.hosts)
	add := func(h secret.Host) {
		if !slices.Contains(next.hosts, h) {
			next.hosts = append(next.hosts, h)
		}
	}
	for _, key := range keys {
		add(key.Host)
	}
	for _, text := range rules {
		rule, err := secret.ParseRule(text)
		if err != nil {
			return nil, nil, err
		}
		next.rules = append(next.rules, rule)
		add(rule.Host)
	}
	next.scrubber = newScrubber(next.keys)
	var fresh []string
	for _, h := range next.hosts {
		if p.certificates[h.Name] == nil && !slices.Contains(fresh, h.Name) {
			fresh = append(fresh, h.Name)
		}
	}
	if fresh != nil {
		authority, err = certify(fresh, next.certificates)
	}
	return next, authority, err
}

// spellings returns the names that are the same host as name.
func spellings(name string) []string {
	if (secret.Host{Name: name}).Is("localhost") {
		return []string{"localhost", "127.0.0.1", "::1"}
	}
	return []string{name}
}

// ruled reports whether request rules name a host. Those for a name hold at all its ports,
// while each port of a numeric address or of localhost is a service of its own.
func (p *policy) ruled(h secret.Host) bool {
	return slices.ContainsFunc(p.rules, func(r secret.Rule) bool { return r.Host.Covers(h) || r.Host.Name == h.Name && isNamed(h.Name) })
}

func isNamed(name string) bool { return name != "localhost" && !isNumeric(name) }

// serves reports whether a port of a host is reached through the broker.
func (p *policy) serves(h secret.Host) bool { return p.ruled(h) || p.keysFor(h) != nil }

func (p *policy) keysFor(h secret.Host) (keys []secret.Key) {
	for _, key := range p.keys {
		if key.Host.Covers(h) {
			keys = append(keys, key)
		}
	}
	return keys
}

// places returns what the monitor must send to the broker.
func (p *policy) places() (places []detour.Place) {
	for _, h := range p.hosts {
		for _, medium := range h.Media() {
			places = append(places, detour.Place{Medium: medium, Name: h.Name, Ruled: p.ruled(h), Proxied: userProxy(h) != nil})
		}
	}
	for _, name := range proxyVariables {
		if u, h := parseProxy(os.Getenv(name)); u != nil {
			for _, medium := range h.Media() {
				if place := (detour.Place{Medium: medium, Name: h.String(), Proxy: true}); !slices.Contains(places, place) {
					places = append(places, place)
				}
			}
		}
	}
	return places
}

// userProxy returns the proxy through which the user reaches a host by HTTPS, or nil.
func userProxy(h secret.Host) *url.URL {
	h.Port = cmp.Or(h.Port, 443)
	u, _ := http.ProxyFromEnvironment(&http.Request{URL: &url.URL{Scheme: "https", Host: h.String()}}) // a bad URL names none
	if u != nil {
		u, _ = parseProxy(u.String())
	}
	return u
}

// proxyNamed returns the URL of the proxy that a ticket names. Where one port speaks both, HTTP comes before SOCKS.
func proxyNamed(name string) *url.URL {
	for _, variable := range proxyVariables {
		if u, h := parseProxy(os.Getenv(variable)); u != nil && h.String() == name {
			return u
		}
	}
	return nil
}

// parseProxy reads a proxy variable. The URL is nil if it names no proxy, and otherwise has a port.
func parseProxy(value string) (*url.URL, secret.Host) {
	if !strings.Contains(value, "://") {
		value = "http://" + value
	}
	u, err := url.Parse(value)
	if err != nil {
		return nil, secret.Host{}
	}
	h, err := secret.ParseHost(u.Host)
	if err != nil {
		return nil, h
	}
	h.Port = cmp.Or(h.Port, secret.DefaultPort(u.Scheme))
	u.Host = h.String()
	return u, h
}
