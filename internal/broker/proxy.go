package broker

// The broker in the place of the user's proxy. A program that has been told of
// that proxy asks it for the broker's hosts too, so every request to it is read here.

import (
	"context"
	"crypto/tls"
	"io"
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"slices"
	"strings"
	"time"

	"golang.org/x/net/proxy"

	"ixlab/internal/monitor/detour"
	"ixlab/internal/secret"
)

// asProxy answers a request that was meant for the proxy.
func (c *caller) asProxy(w http.ResponseWriter, r *http.Request) {
	connect := r.Method == http.MethodConnect
	h, err := secret.ParseHost(r.URL.Host)
	if h.Port == 0 && !connect {
		h.Port = secret.DefaultPort(r.URL.Scheme)
	}
	if err != nil || h.Port == 0 || r.ProtoMajor != 1 || !connect && r.URL.Scheme != "http" && r.URL.Scheme != "https" {
		c.deny(w, r, c.ticket.Proxy, http.StatusBadRequest, "a request to the proxy must name a host and a port in their usual spelling")
		return
	}
	l := line{Host: h, hosts: c.hostsAt(r.Context(), h)}
	ours := c.policy.Load().serves(h)
	var why string
	switch {
	case ours && (!l.has(h.Name) || slices.ContainsFunc(l.hosts, func(h detour.Host) bool { return h.Barred })):
		why = "the caller's labels or --network keep it from " + h.Name
	case !ours:
		why = c.mayPass(l, h.Name, true)
	}
	switch {
	case why != "":
		c.deny(w, r, h.String(), http.StatusForbidden, why)
	case connect:
		c.tunnel(w, r, l, ours)
	case ours:
		c.request(w, r, target{h, r.URL.Scheme == "https"})
	default:
		c.passOn(w, r, r.URL.Scheme, c.transport(target{}, func(t *http.Transport) {
			t.Proxy = http.ProxyURL(c.proxyAs(r))
		}))
	}
}

// hostsAt returns the broker's hosts that h is, or shares an address with.
func (c *caller) hostsAt(ctx context.Context, h secret.Host) (hosts []detour.Host) {
	var addresses []netip.Addr
	asked := c.policy.Load().serves(h) || !c.ticket.MayAsk
	if a, err := netip.ParseAddr(h.Name); err == nil {
		addresses, asked = []netip.Addr{a}, true
	}
	for _, host := range c.ticket.Hosts {
		if host.Port != 0 && host.Port != h.Port && (!host.Ruled || !isNamed(host.Name) || host.Name != h.Name && slices.ContainsFunc(host.Known, isLocal)) {
			continue
		}
		if !asked && host.Ruled && slices.ContainsFunc(host.Known, isReal) {
			ctx, cancel := context.WithTimeout(ctx, 4*time.Second)
			addresses, _ = net.DefaultResolver.LookupNetIP(ctx, "ip", h.Name) // the proxy may know a name that the resolver does not
			asked = true
			cancel()
		}
		shared := slices.ContainsFunc(addresses, func(a netip.Addr) bool {
			return slices.Contains(host.Known, a.Unmap()) || host.Port != 0 && a.IsLoopback() && slices.ContainsFunc(host.Known, isLocal)
		})
		if shared || (secret.Host{Name: host.Name}).Is(h.Name) {
			hosts = append(hosts, host)
		}
	}
	return hosts
}

func isReal(a netip.Addr) bool { return !detour.IsMadeUp(a) }

func isLocal(a netip.Addr) bool { return secret.Host{Name: "localhost"}.Is(a.String()) }

// unplaced says why the proxy may not be asked for a numeric address, or returns "".
func (c *caller) unplaced() string {
	for _, h := range c.ticket.Hosts {
		if h.Ruled && !slices.ContainsFunc(h.Known, isReal) {
			return h.Name + " has request rules and only the proxy knows its address, so no host is reached through the proxy but by name"
		}
	}
	return ""
}

// tunnel answers CONNECT. For a host that is not the broker's, it gives the real proxy's answer.
func (c *caller) tunnel(w http.ResponseWriter, r *http.Request, l line, ours bool) {
	l.open = func(ctx context.Context) (net.Conn, error) {
		conn, _, err := c.connectThrough(ctx, proxyNamed(c.ticket.Proxy), l.Host, nil)
		return conn, err
	}
	if !ours {
		server, refusal, err := c.connectThrough(r.Context(), c.proxyAs(r), l.Host, r.Header)
		if refusal != nil {
			for _, name := range [...]string{"Proxy-Authenticate", "Content-Type"} {
				w.Header()[name] = refusal.Header[name]
			}
			w.WriteHeader(refusal.StatusCode)
			return
		} else if err != nil {
			c.fail(w, c.ticket.Proxy, err)
			return
		}
		defer server.Close()
		l.open = func(context.Context) (net.Conn, error) { return server, nil }
		l.hosts = nil
	}
	conn, buffered, err := http.NewResponseController(w).Hijack()
	if err != nil {
		return
	}
	c.conn = streamOf(conn, buffered.Reader)
	if _, err := io.WriteString(conn, "HTTP/1.1 200 Connection established\r\n\r\n"); err == nil {
		c.begin(l)
	}
}

// proxyAs returns the real proxy's URL with the credentials that a request gives, and not the user's.
func (c *caller) proxyAs(r *http.Request) *url.URL {
	u := proxyNamed(c.ticket.Proxy)
	u.User = nil
	asked := http.Request{Header: http.Header{"Authorization": r.Header["Proxy-Authorization"]}}
	if name, password, given := asked.BasicAuth(); given {
		u.User = url.UserPassword(name, password)
	}
	return u
}

// connectThrough asks a proxy for a tunnel to h, with the program's headers if it gave any. If an HTTP proxy declines, refusal is its answer.
func (c *caller) connectThrough(ctx context.Context, via *url.URL, h secret.Host, header http.Header) (_ net.Conn, refusal *http.Response, err error) {
	if strings.HasPrefix(via.Scheme, "socks") {
		socks, err := proxy.FromURL(via, newDialer())
		if err != nil {
			return nil, nil, err
		}
		conn, err := socks.Dial("tcp", h.String())
		return conn, nil, err
	}
	conn, err := newDialer().DialContext(ctx, "tcp", via.Host)
	if err != nil {
		return nil, nil, err
	}
	if via.Scheme == "https" {
		conn = tls.Client(conn, &tls.Config{RootCAs: c.roots(), ServerName: via.Hostname()})
	}
	defer context.AfterFunc(ctx, func() { conn.Close() })()
	ask := &http.Request{Method: http.MethodConnect, URL: &url.URL{Opaque: h.String()}, Host: h.String(), Header: header}
	if header == nil {
		ask.Header = http.Header{}
		if password, _ := via.User.Password(); via.User != nil {
			ask.Header.Set("Proxy-Authorization", "Basic "+encodeBasic(via.User.Username()+":"+password))
		}
	}
	s := newStream(conn)
	if err = ask.Write(s); err == nil {
		refusal, err = http.ReadResponse(s.in, ask)
	}
	switch {
	case err != nil:
		conn.Close()
		return nil, nil, err
	case refusal.StatusCode/100 != 2:
		conn.Close()
		return nil, refusal, proxyRefusal(refusal.StatusCode)
	}
	return s, nil, nil
}

// A proxyRefusal is the status with which a proxy has declined a tunnel.
type proxyRefusal int

func (p proxyRefusal) Error() string { return "the proxy answered " + http.StatusText(int(p)) }
