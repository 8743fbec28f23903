package broker

// One connection from the session, from its first bytes to its end.

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/netip"
	"path/filepath"
	"slices"
	"sync"
	"time"

	"ixlab/internal/audit"
	"ixlab/internal/cli/safetext"
	"ixlab/internal/monitor/detour"
	"ixlab/internal/monitor/network"
	"ixlab/internal/secret"
	"ixlab/pkg/label"
)

// A caller is a connection from the session.
type caller struct {
	*broker
	ticket detour.Ticket
	conn   *stream

	mu         sync.Mutex
	transports map[target]*http.Transport
}

func newCaller(b *broker, t detour.Ticket, conn net.Conn) *caller {
	return &caller{broker: b, ticket: t, conn: newStream(conn), transports: map[target]*http.Transport{}}
}

func (c *caller) end() {
	c.conn.Close()
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, t := range c.transports {
		t.CloseIdleConnections()
	}
}

// A line is where the bytes of a connection are meant for, before they have named a host.
type line struct {
	secret.Host               // the address that the program connected to, or what it asked the proxy for
	hosts       []detour.Host // those of the broker's that are there
	// open connects to that place for what is not the broker's business.
	open func(context.Context) (net.Conn, error)
}

func (l line) ruled() bool {
	return slices.ContainsFunc(l.hosts, func(h detour.Host) bool { return h.Ruled })
}

func (l line) has(name string) bool {
	return slices.ContainsFunc(l.hosts, func(h detour.Host) bool { return secret.Host{Name: h.Name}.Is(name) })
}

func (c *caller) direct() line {
	to := c.ticket.To
	return line{secret.Host{Name: to.Addr().String(), Port: to.Port()}, c.ticket.Hosts, func(ctx context.Context) (net.Conn, error) {
		return dialAny(ctx, []netip.Addr{to.Addr()}, to.Port())
	}}
}

// begin reads the first message, and serves the connection or passes it on by the host that it names.
func (c *caller) begin(l line) {
	if !l.ruled() {
		if server := c.serverSpeaksFirst(l); server != nil {
			splice(c.conn, server)
			return
		}
	}
	kind, name, secure := c.conn.greeting()
	if name = secret.Canonical(name); name == "" && l.has(l.Name) { // a client sends no name for a numeric address
		name = l.Name
	}
	named := secret.Host{Name: name, Port: l.Port}
	ours := l.has(name) && c.policy.Load().serves(named)
	switch {
	case kind < network.Addressed: // it has hung up
	case ours && secure && kind == network.Addressed:
		c.serveTLS(named)
	case !secure && kind == network.Addressed && l.hosts != nil:
		c.serve(c.conn, func(w http.ResponseWriter, r *http.Request) { c.plain(w, r, l) })
	default:
		if why := c.mayPass(l, name, kind == network.Addressed); why != "" {
			c.turnAway(l.String(), why)
		} else if server, err := l.open(context.Background()); err == nil {
			splice(c.conn, newStream(server))
		}
	}
}

// mayPass says why what is meant for name on the line l may not go there unjudged, or returns "".
// With web it is TLS or HTTP, which may yet ask that server for any of its hosts.
func (c *caller) mayPass(l line, name string, web bool) (why string) {
	p := c.policy.Load()
	switch {
	case name != "" && p.serves(secret.Host{Name: name, Port: l.Port}):
		return name + " has a secret or a request rule, and is reached only at its own address"
	case l.ruled() && !web:
		return l.hosts[0].Name + " has request rules, and is reached only by HTTP"
	case l.hosts != nil && web && (name == "" || isNumeric(name)):
		return "that is the address of " + l.hosts[0].Name + ", which has a secret or a request rule, and is reached only by its name"
	case l.ruled():
		return "that is also the address of " + l.hosts[0].Name + ", whose request rules another name would get round; give the other host a --request of its own"
	case web && c.ticket.Proxy != "" && (name == "" || isNumeric(name)):
		return c.unplaced()
	}
	return ""
}

// serverSpeaksFirst returns a connection to the server if that begins the talk, as no web server does.
func (c *caller) serverSpeaksFirst(l line) *stream {
	const patience, turn, turns = 200 * time.Millisecond, 25 * time.Millisecond, 200
	if !c.conn.silentFor(patience) {
		return nil
	}
	if l.hosts != nil && (l.Port == 443 || l.Port == 80) {
		return nil
	}
	conn, err := l.open(context.Background())
	if err != nil {
		return nil
	}
	server := newStream(conn)
	for i := 0; i < turns && c.conn.silentFor(turn); i++ {
		if !server.silentFor(turn) && server.in.Buffered() > 0 {
			return server
		}
	}
	if l.hosts != nil { // on a tunnel of the proxy's, it is the only connection that there is
		server.Close()
	}
	return nil
}

func (c *caller) serveTLS(h secret.Host) {
	conn := tls.Server(c.conn, &tls.Config{
		Certificates: []tls.Certificate{*c.policy.Load().certificates[h.Name]}, NextProtos: []string{"h2", "http/1.1"},
		SessionTicketsDisabled: true, DynamicRecordSizingDisabled: true,
	})
	if err := conn.Handshake(); err != nil {
		if failure, ok := errors.AsType[*net.OpError](err); ok && failure.Op == "remote error" {
			c.notify("does not trust the broker for " + h.Name + "; have it read the certificates in $SSL_CERT_FILE, or after --grant start it again")
		}
		return
	}
	c.serve(conn, func(w http.ResponseWriter, r *http.Request) { c.request(w, r, target{h, true}) })
}

// turnAway refuses a connection before any request.
func (c *caller) turnAway(place, why string) {
	c.refused(place, why)
	c.notify("may not reach " + c.shown(place, "a host") + ": " + why)
}

func (c *caller) refused(place, why string) {
	_ = c.record(audit.Errors, "request", place, audit.Refused, why) // it is refused either way
}

// record writes an audit record about the connection, if its class is wanted.
func (c *caller) record(class audit.Mask, call, place string, outcome audit.Outcome, detail string) error {
	t := &c.ticket
	if (t.Mask|c.log.Global())&class == 0 {
		return nil
	}
	return c.log.Write(audit.Record{
		Class: class, UID: t.UID, Session: t.Session, PID: t.PID, Program: t.Program, Subject: t.Label,
		Call: call, Object: audit.Node{Kind: "network", ID: "network:" + place, Name: place}, Outcome: outcome, Detail: detail,
	})
}

// notify has labsh print a line about the calling program. Whatever the program chose must pass through shown.
func (c *caller) notify(text string) {
	who := c.shown(safetext.Quote(filepath.Base(c.ticket.Program)), "a program")
	c.tell(report{Notice: &detour.Notice{PID: c.ticket.PID, Text: who + " " + text}})
}

// shown returns text, which the program chose, or else vague if the connection can carry labelled data.
func (c *caller) shown(text, vague string) string {
	if c.ticket.Label != label.Bottom {
		return vague
	}
	return fmt.Sprintf("%.200s", text)
}

func isNumeric(name string) bool {
	_, err := netip.ParseAddr(name)
	return err == nil
}
