// Package broker puts real values into a session's requests, and applies its request rules.
// It is labsh started again, as a process outside the session. [Start] is labsh's side of it, and [Main] its own.
//
// The monitor hands over each connection with a ticket (package detour). caller.go finds out what the
// connection is for, proxy.go answers in the place of the user's proxy, request.go judges and
// forwards a request, and scrub.go takes the values out of the response.
package broker

import (
	"crypto/x509"
	"encoding/json"
	"fmt"
	"io"
	"log"
	"net"
	"net/netip"
	"os"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sys/unix"

	"ixlab/internal/audit"
	"ixlab/internal/kernel"
	"ixlab/internal/monitor/detour"
	"ixlab/internal/state"
)

// The limits, which docs/secrets.md states.
const (
	mostConnections = 1024
	mostHeaderBytes = 128 << 10
	mostStreams     = 250
	mostNotices     = 100
)

// The descriptors that the broker is started with.
const (
	controlFD = 3 + iota
	ticketsFD
	listenersFD
)

// processFlag is the broker's only argument.
const processFlag = "--be-the-broker"

type broker struct {
	log     *audit.Log
	roots   func() *x509.CertPool // that vouch for the real servers
	policy  atomic.Pointer[policy]
	callers atomic.Int32

	mu      sync.Mutex
	reports *json.Encoder
	said    map[string]bool
}

// Main is the broker's whole life, if that is why this process was started. It ends when labsh does.
func Main() (status int, ok bool) {
	if len(os.Args) != 2 || os.Args[1] != processFlag {
		return 0, false
	}
	// No process of the same user may read its memory, and it leaves no core.
	if unix.Prctl(unix.PR_SET_DUMPABLE, 0, 0, 0, 0) != nil {
		return 1, true
	}
	closeInherited()
	log.SetOutput(io.Discard) // net/http would quote requests and responses
	control := os.NewFile(controlFD, "control")
	b := &broker{reports: json.NewEncoder(control), said: map[string]bool{}}
	b.policy.Store(new(policy))
	for from := json.NewDecoder(control); ; {
		var o orders
		if err := from.Decode(&o); err != nil {
			return 0, true
		}
		answer, err := b.obey(o)
		if err != nil {
			answer = report{Failure: err.Error()}
		}
		b.tell(answer)
	}
}

// closeInherited closes what labsh itself inherited, so that the session alone decides when a pipe ends.
func closeInherited() {
	fds, _ := kernel.Descriptors(os.Getpid()) // else they stay open until the session ends
	for _, fd := range fds {
		if flags, err := unix.FcntlInt(uintptr(fd), unix.F_GETFD, 0); fd > listenersFD && err == nil && flags&unix.FD_CLOEXEC == 0 {
			unix.Close(fd)
		}
	}
}

func (b *broker) obey(o orders) (report, error) {
	if b.log == nil {
		if err := b.begin(o); err != nil {
			return report{}, err
		}
	}
	next, authority, err := b.policy.Load().with(o.Keys, o.Rules)
	if err != nil {
		return report{}, err
	}
	b.policy.Store(next)
	return report{Authority: authority, Places: next.places()}, nil
}

func (b *broker) begin(o orders) error {
	dir, err := state.OpenAt(o.State)
	if err != nil {
		return err
	}
	if b.log, err = audit.Open(dir); err != nil {
		return err
	}
	b.roots = sync.OnceValue(func() *x509.CertPool {
		pool := x509.NewCertPool()
		pool.AppendCertsFromPEM(o.Roots)
		return pool
	})
	go b.roots()
	go b.takeTickets()
	return nil
}

func (b *broker) tell(r report) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if n := r.Notice; n != nil {
		if b.said[n.Text] || len(b.said) >= mostNotices {
			return
		}
		b.said[n.Text] = true
	}
	_ = b.reports.Encode(r) // if labsh has gone, Main is about to return
}

// takeTickets serves each connection that the monitor hands over.
func (b *broker) takeTickets() {
	text, rights := make([]byte, 1<<20), make([]byte, unix.CmsgSpace(4))
	for {
		n, rightsSize, _, _, err := unix.Recvmsg(ticketsFD, text, rights, unix.MSG_CMSG_CLOEXEC)
		if err == unix.EINTR {
			continue
		} else if err != nil || n == 0 {
			return
		}
		messages, _ := unix.ParseSocketControlMessage(rights[:rightsSize])
		if len(messages) == 0 { // at the limit on descriptors, where the kernel has reset the connection
			continue
		}
		fds, _ := unix.ParseUnixRights(&messages[0])
		var t detour.Ticket
		if json.Unmarshal(text[:n], &t) != nil {
			unix.Close(fds[0])
			continue
		}
		go b.take(os.NewFile(uintptr(fds[0]), "listener"), t)
	}
}

func (b *broker) take(listener *os.File, t detour.Ticket) {
	conn, err := acceptFrom(listener, t.From)
	if err != nil {
		return
	}
	c := newCaller(b, t, conn)
	defer c.end()
	defer b.callers.Add(-1)
	if b.callers.Add(1) > mostConnections {
		c.turnAway(t.To.String(), fmt.Sprintf("the broker has %d connections open, which is its limit", mostConnections))
	} else if t.Proxy != "" {
		c.serve(c.conn, c.asProxy)
	} else {
		c.begin(c.direct())
	}
}

// acceptFrom takes the connection that comes from the session's socket, and closes any other and the listener.
func acceptFrom(file *os.File, from netip.AddrPort) (*net.TCPConn, error) {
	defer file.Close()
	l, err := net.FileListener(file)
	if err != nil {
		return nil, err
	}
	defer l.Close()
	listener := l.(*net.TCPListener)
	if err := listener.SetDeadline(time.Now().Add(30 * time.Second)); err != nil {
		return nil, err
	}
	for {
		conn, err := listener.AcceptTCP()
		if err != nil {
			return nil, err
		}
		if peer := conn.RemoteAddr().(*net.TCPAddr).AddrPort(); peer.Port() == from.Port() && peer.Addr().Unmap().WithZone("") == from.Addr() {
			return conn, nil
		}
		conn.Close()
	}
}

// proxyVariables name the user's proxies. The broker's environment has them and no_proxy, and nothing else.
var proxyVariables = [...]string{"https_proxy", "HTTPS_PROXY", "http_proxy", "HTTP_PROXY", "all_proxy", "ALL_PROXY"}

func isProxyVariable(name string) bool { return slices.Contains(proxyVariables[:], name) }
