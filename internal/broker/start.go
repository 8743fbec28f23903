package broker

// labsh's side of the broker.

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"slices"
	"strings"
	"syscall"

	"golang.org/x/sys/unix"

	"ixlab/internal/monitor/detour"
	"ixlab/internal/secret"
)

// orders add to what the broker knows. Only the first have State and Roots.
type orders struct {
	State string
	Roots []byte
	Keys  []secret.Key
	Rules []string
}

// A report is a notice, or else the answer to orders.
type report struct {
	Notice    *detour.Notice
	Failure   string
	Authority []byte // a certificate in PEM, if the orders named a new host
	Places    []detour.Place
}

// A Process is a broker that has been started. It is not safe for concurrent use.
type Process struct {
	first   orders
	trust   *Trust
	table   *detour.Table
	control *os.File
	tickets int
	answers chan report // closed when the broker has gone
}

// Start starts a broker for a session whose user has the environment env. It serves no host until Add names one.
func Start(stateDir string, env []string, trust *Trust, table *detour.Table) (_ *Process, err error) {
	defer func() {
		if err != nil {
			err = fmt.Errorf("cannot start the broker: %w", err)
		}
	}()
	control, err := unix.Socketpair(unix.AF_UNIX, unix.SOCK_STREAM|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return nil, err
	}
	tickets, err := unix.Socketpair(unix.AF_UNIX, unix.SOCK_SEQPACKET|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return nil, err
	}
	listeners, err := unix.FcntlInt(uintptr(table.Listeners()), unix.F_DUPFD_CLOEXEC, 0)
	if err != nil {
		return nil, err
	}
	// In a process group of its own it gets no signal from the terminal.
	cmd := &exec.Cmd{Path: "/proc/self/exe", Args: []string{"labsh", processFlag}, Dir: "/", SysProcAttr: &syscall.SysProcAttr{Setpgid: true}}
	cmd.Env = proxyEnvironment(env)
	for _, fd := range [...]int{control[1], tickets[1], listeners} {
		file := os.NewFile(uintptr(fd), "")
		defer file.Close()
		cmd.ExtraFiles = append(cmd.ExtraFiles, file)
	}
	if err := cmd.Start(); err != nil {
		return nil, err
	}
	p := &Process{
		first: orders{State: stateDir, Roots: bytes.Join(trust.roots, nil)}, trust: trust, table: table,
		control: os.NewFile(uintptr(control[0]), "the broker"), tickets: tickets[0], answers: make(chan report),
	}
	go func() {
		p.listen()
		_ = cmd.Wait() // the monitor may have reaped it
	}()
	return p, nil
}

func (p *Process) listen() {
	defer close(p.answers)
	for from := json.NewDecoder(p.control); ; {
		var r report
		switch {
		case from.Decode(&r) != nil:
			return
		case r.Notice != nil:
			p.table.Notify(*r.Notice)
		default:
			p.answers <- r
		}
	}
}

// Add gives the broker keys and request rules. When it returns, the session trusts the
// broker for their hosts, and the monitor sends new connections to those hosts there.
func (p *Process) Add(keys []secret.Key, rules []string) error {
	o := p.first
	o.Keys, o.Rules, p.first = keys, rules, orders{}
	err := json.NewEncoder(p.control).Encode(o)
	answer, alive := <-p.answers
	switch {
	case err != nil || !alive:
		return errors.New("the broker has died; begin a new session")
	case answer.Failure != "":
		return fmt.Errorf("the broker: %s", answer.Failure)
	}
	p.table.SetRoutes(&detour.Routes{Places: answer.Places, Socket: p.tickets})
	return p.trust.add(answer.Authority)
}

// Stop ends the broker, and returns when its last notices are in the table.
func (p *Process) Stop() {
	_ = unix.Shutdown(int(p.control.Fd()), unix.SHUT_RDWR) // what it has written can still be read
	<-p.answers
}

// proxyEnvironment returns the variables of env that the broker obeys. net/http does not know all_proxy.
func proxyEnvironment(env []string) []string {
	given := map[string]string{}
	for _, variable := range env {
		if name, value, _ := strings.Cut(variable, "="); slices.Contains(ProxyVariables(), name) {
			given[name] = value
		}
	}
	given["HTTPS_PROXY"] = cmp.Or(given["HTTPS_PROXY"], given["https_proxy"], given["all_proxy"], given["ALL_PROXY"])
	passed := []string{} // nil would pass all of labsh's
	for name, value := range given {
		passed = append(passed, name+"="+value)
	}
	return passed
}

// PlainProxies returns env with each proxy's URL made a plain HTTP one. The broker answers in
// a proxy's place, and speaks TLS or SOCKS to the real one.
func PlainProxies(env []string) []string {
	plain := slices.Clone(env)
	for i, variable := range env {
		name, value, _ := strings.Cut(variable, "=")
		if u, host := parseProxy(value); isProxyVariable(name) && u != nil && u.Scheme != "http" {
			u.Scheme, u.Host = "http", host.String()
			plain[i] = name + "=" + u.String()
		}
	}
	return plain
}

// ProxyVariables returns the names of the variables that the broker obeys.
func ProxyVariables() []string { return append(proxyVariables[:], "no_proxy", "NO_PROXY") }
