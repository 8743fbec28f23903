package broker

// One request: whether it may go, which values it gets, and where it is sent.

import (
	"cmp"
	"fmt"
	"net/http"
	"net/http/httputil"
	"slices"
	"strings"
	"sync"

	"ixlab/internal/audit"
	"ixlab/internal/secret"
)

// A target is one port of a host, and whether it is reached by TLS.
type target struct {
	secret.Host
	secure bool
}

// plain answers a request without TLS on the line l. Each request on it may name another host.
func (c *caller) plain(w http.ResponseWriter, r *http.Request, l line) {
	h, _ := secret.ParseHost(r.Host) // it then names none
	if h.Port = l.Port; l.has(h.Name) && c.policy.Load().serves(h) {
		c.request(w, r, target{h, false})
	} else if why := c.mayPass(l, h.Name, true); why != "" {
		c.deny(w, r, l.String(), http.StatusForbidden, why)
	} else if r.Method == http.MethodConnect {
		c.deny(w, r, l.String(), http.StatusForbidden, "that is no proxy of the user's")
	} else {
		c.passOn(w, r, "http", c.transport(target{}, func(t *http.Transport) { t.DialContext = ignoringAddress(l.open) }))
	}
}

// passOn forwards a request for a host that is not the broker's, as it is.
func (c *caller) passOn(w http.ResponseWriter, r *http.Request, scheme string, through http.RoundTripper) {
	host := r.Host
	c.forwarder(through, host, func(out *http.Request) { out.URL.Scheme, out.URL.Host = scheme, host }).ServeHTTP(w, r)
}

// request answers a request for one of the broker's hosts.
func (c *caller) request(w http.ResponseWriter, r *http.Request, to target) {
	p, place := c.policy.Load(), to.String()
	if status, why := c.judge(p, r, to); why != "" {
		c.deny(w, r, place, status, why)
		return
	}
	keys := p.keysFor(to.Host)
	header, used, issued := withValues(r.Header, keys)
	if used != nil {
		if err := c.record(audit.Privilege, "secret", place, audit.Done, strings.Join(used, ",")+" in "+describe(r)); err != nil {
			c.deny(w, r, place, http.StatusServiceUnavailable, "the use of a secret cannot be audited: "+err.Error())
			return
		}
	} else if name := misplaced(r, keys); name != "" {
		c.notify("sent the stand-in for " + name + " to " + to.Name + " outside an authentication header, where it does not become the real value")
	}
	r.Header = header
	f := c.forwarder(c.transport(to, c.routeTo(to, r.ProtoMajor == 2)), place, func(out *http.Request) {
		out.URL.Scheme, out.URL.Host = map[bool]string{true: "https", false: "http"}[to.secure], place
		if keys != nil {
			askReadable(out.Header)
		}
	})
	if keys == nil {
		f.ModifyResponse = func(response *http.Response) error { response.Header.Del("Alt-Svc"); return nil }
		f.ServeHTTP(w, r)
		return
	}
	s := p.scrubber.with(issued)
	f.ModifyResponse = s.response
	defer s.header(w.Header()) // which by then has the trailers
	f.ServeHTTP(scrubbedWriter{w, s}, r)
}

// overrides are headers by which some servers take a request for another than it is.
var overrides = [...]string{
	"X-Http-Method-Override", "X-Http-Method", "X-Method-Override", "X-Original-Url", "X-Original-Uri", "X-Rewrite-Url",
	"X-Forwarded-Uri", "X-Forwarded-Prefix", "X-Host",
}

// judge says why a request may not go to its host, or returns "".
func (c *caller) judge(p *policy, r *http.Request, to target) (status int, why string) {
	named, err := secret.ParseHost(r.Host)
	upgrade := r.Header["Upgrade"]
	switch {
	case err != nil || !to.Is(named.Name) || cmp.Or(named.Port, to.Port) != to.Port:
		return http.StatusMisdirectedRequest, "its Host is not " + to.Name + ", which the connection is for"
	case r.Method == http.MethodConnect || r.URL.Opaque != "" || r.URL.User != nil:
		return http.StatusForbidden, "the broker makes no tunnel through a host"
	case !to.secure && len(c.loopbackOf(to.Host)) == 0:
		return http.StatusForbidden, "plain HTTP is for loopback only; use https://"
	}
	if len(upgrade) != 1 || !strings.EqualFold(upgrade[0], "websocket") { // the broker could not read what follows
		r.Header.Del("Upgrade")
	}
	if !p.ruled(to.Host) {
		return 0, ""
	}
	for name := range r.Header {
		if slices.ContainsFunc(overrides[:], func(o string) bool { return strings.EqualFold(o, strings.ReplaceAll(name, "_", "-")) }) {
			return http.StatusForbidden, "it has a header that overrides its method or path, and " + to.Name + " has request rules"
		}
	}
	if query := r.URL.Query(); query.Has("_method") || query.Has("$httpMethod") {
		return http.StatusForbidden, "its query overrides its method, and " + to.Name + " has request rules"
	}
	var allowed []string
	for _, rule := range p.rules {
		if rule.Host.Covers(to.Host) && rule.Allows(r.Method, cmp.Or(r.URL.EscapedPath(), "/")) {
			return 0, ""
		} else if rule.Host.Is(to.Name) {
			allowed = append(allowed, rule.Text)
		}
	}
	return http.StatusForbidden, "the session's request rules allow only " + strings.Join(allowed, "; ")
}

// describe names a request in messages and records. It leaves out the query, which often holds a key.
func describe(r *http.Request) string {
	return fmt.Sprintf("%.20s %.400s", r.Method, r.URL.EscapedPath())
}

// deny refuses a request. The reason is in the response, where the program and its model can read it.
func (c *caller) deny(w http.ResponseWriter, r *http.Request, place string, status int, why string) {
	request := strings.TrimSpace(describe(r))
	c.refused(place, request+": "+why)
	c.notify("may not send " + c.shown(request+" to "+place, "a request") + ": " + why)
	http.Error(w, "labsh: "+request+" to "+place+" is refused: "+why, status)
}

// forwarder returns what sends a request on, once aim has said where. It follows no redirect.
func (c *caller) forwarder(through http.RoundTripper, place string, aim func(out *http.Request)) duplex {
	return duplex{&httputil.ReverseProxy{
		Transport: through, FlushInterval: -1, BufferPool: &buffers,
		Rewrite: func(r *httputil.ProxyRequest) {
			r.Out.URL.RawQuery = r.In.URL.RawQuery
			// ReverseProxy has dropped these. X-Forwarded-Host and Forwarded stay out, since they can name another host.
			for _, name := range [...]string{"X-Forwarded-For", "X-Forwarded-Proto"} {
				if values, sent := r.In.Header[name]; sent {
					r.Out.Header[name] = values
				}
			}
			aim(r.Out)
		},
		ErrorHandler: func(w http.ResponseWriter, _ *http.Request, err error) { c.fail(w, place, err) },
	}}
}

// A duplex lets a response begin before its request has ended, and adds no header to it.
type duplex struct{ *httputil.ReverseProxy }

func (d duplex) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	_ = http.NewResponseController(w).EnableFullDuplex() // HTTP/2 is so already
	w.Header()["Content-Type"] = nil
	d.ReverseProxy.ServeHTTP(w, r)
}

const bufferSize = 64 << 10

type bufferPool struct{ pool sync.Pool }

var buffers bufferPool

func (p *bufferPool) Get() []byte {
	if b, ok := p.pool.Get().(*[bufferSize]byte); ok {
		return b[:]
	}
	return make([]byte, bufferSize)
}

func (p *bufferPool) Put(b []byte) { p.pool.Put((*[bufferSize]byte)(b)) }
