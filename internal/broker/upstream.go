package broker

// Connections to the real servers.

import (
	"context"
	"crypto/tls"
	"errors"
	"io"
	"net"
	"net/http"
	"net/netip"
	"slices"
	"syscall"
	"time"

	"ixlab/internal/monitor/detour"
	"ixlab/internal/secret"
)

// A fault is an error of the broker's own, which quotes nothing from a server.
type fault string

func (f fault) Error() string { return string(f) }

func newDialer() *net.Dialer { return &net.Dialer{Timeout: 30 * time.Second} }

type dialFunc = func(ctx context.Context, network, address string) (net.Conn, error)

func ignoringAddress(open func(context.Context) (net.Conn, error)) dialFunc {
	return func(ctx context.Context, _, _ string) (net.Conn, error) { return open(ctx) }
}

// transport returns the caller's own for a target, so that no other caller's requests share its connections.
// The zero target is for hosts that are not the broker's. route sets up a new transport.
func (c *caller) transport(to target, route func(*http.Transport)) *http.Transport {
	c.mu.Lock()
	defer c.mu.Unlock()
	t := c.transports[to]
	if t == nil {
		t = &http.Transport{
			TLSClientConfig:     &tls.Config{RootCAs: c.roots(), DynamicRecordSizingDisabled: true},
			TLSHandshakeTimeout: 30 * time.Second, ExpectContinueTimeout: time.Second, IdleConnTimeout: 90 * time.Second,
			DisableCompression: true, MaxResponseHeaderBytes: mostHeaderBytes, MaxIdleConnsPerHost: mostStreams, MaxIdleConns: mostStreams,
		}
		route(t)
		c.transports[to] = t
	}
	return t
}

// routeTo has a transport reach one of the broker's hosts, by a proxy or at the addresses of the ticket.
// It offers HTTP/2 only if the program speaks that, since to translate costs time.
func (c *caller) routeTo(to target, http2 bool) func(*http.Transport) {
	via := userProxy(to.Host)
	if c.ticket.Proxy != "" {
		via = proxyNamed(c.ticket.Proxy)
	}
	return func(t *http.Transport) {
		t.ForceAttemptHTTP2 = http2
		t.DialContext = ignoringAddress(func(ctx context.Context) (net.Conn, error) {
			switch {
			case !to.secure:
				return c.dialLoopback(ctx, to.Host)
			case via != nil:
				conn, _, err := c.connectThrough(ctx, via, to.Host, nil)
				return conn, err
			}
			conn, err := dialAny(ctx, c.addressesOf(to.Host), to.Port)
			if err != nil {
				return nil, err
			}
			return newStream(conn), nil
		})
	}
}

func (c *caller) addressesOf(h secret.Host) (open []netip.Addr) {
	for _, host := range c.ticket.Hosts {
		if h.Is(host.Name) && (host.Port == 0 || host.Port == h.Port || c.ticket.Proxy == "") {
			for _, a := range host.Open {
				if !slices.Contains(open, a) {
					open = append(open, a)
				}
			}
		}
	}
	return open
}

func (c *caller) loopbackOf(h secret.Host) []netip.Addr {
	return slices.DeleteFunc(c.addressesOf(h), func(a netip.Addr) bool { return !a.IsLoopback() })
}

// dialLoopback connects for plain HTTP. No certificate says who answers, so it must not be the session itself.
func (c *caller) dialLoopback(ctx context.Context, h secret.Host) (net.Conn, error) {
	conn, err := dialAny(ctx, c.loopbackOf(h), h.Port)
	if err == nil && detour.HasListened(listenersFD, h.Port) {
		conn.Close()
		return nil, fault("the session itself has listened on that port, and would be sent the real value")
	}
	return conn, err
}

// dialAny connects to the first address that answers. It tries the next when one fails or is slow.
func dialAny(ctx context.Context, addresses []netip.Addr, port uint16) (net.Conn, error) {
	const headStart = 300 * time.Millisecond
	addresses = slices.DeleteFunc(slices.Clone(addresses), detour.IsMadeUp)
	if len(addresses) == 0 {
		return nil, fault("it has no address that the session may reach")
	}
	type attempt struct {
		conn net.Conn
		err  error
	}
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	ended := make(chan attempt)
	var failure error
	for trying := 0; len(addresses) > 0 || trying > 0; {
		var next <-chan time.Time
		if len(addresses) > 0 {
			address := netip.AddrPortFrom(addresses[0], port).String()
			addresses, trying, next = addresses[1:], trying+1, time.After(headStart)
			go func() {
				conn, err := newDialer().DialContext(ctx, "tcp", address)
				select {
				case ended <- attempt{conn, err}:
				case <-ctx.Done():
					if err == nil {
						conn.Close()
					}
				}
			}()
		}
		select {
		case a := <-ended:
			if a.err == nil {
				return a.conn, nil
			}
			trying, failure = trying-1, a.err
		case <-next:
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	}
	return nil, failure
}

// fail answers a request that could not be forwarded. net/http's errors may
// quote the response, and so a value, so only the cause is told.
func (c *caller) fail(w http.ResponseWriter, place string, err error) {
	cause := "it did not answer in HTTP, or its headers are over the limit"
	if own, ok := errors.AsType[fault](err); ok {
		cause = own.Error()
	} else if refusal, ok := errors.AsType[proxyRefusal](err); ok {
		cause = refusal.Error()
	} else if unverified, ok := errors.AsType[*tls.CertificateVerificationError](err); ok {
		cause = "its certificate is not trusted: " + unverified.Err.Error() // no request has been sent
	} else if errno, ok := errors.AsType[syscall.Errno](err); ok {
		cause = errno.Error()
	} else if unknown, ok := errors.AsType[*net.DNSError](err); ok {
		cause = "the proxy's name cannot be looked up: " + unknown.Err
	} else if slow, ok := errors.AsType[net.Error](err); ok && slow.Timeout() {
		cause = "it did not answer in time"
	} else if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		cause = "it hung up"
	} else if errors.Is(err, context.Canceled) { // the program has gone
		return
	}
	c.notify("cannot reach " + c.shown(place, "a host") + " through the broker: " + c.shown(cause, "see the response"))
	http.Error(w, "labsh: the broker cannot reach "+place+": "+cause, http.StatusBadGateway)
}
