package monitor

import (
	"errors"

	"ixlab/internal/audit"
	"ixlab/internal/state"
	"ixlab/pkg/check"
)

// A Control is labsh's hold on its running session, for what the owner asks from
// outside. Its methods are for other goroutines than the monitor's.
type Control struct {
	ID string // the session's, as in the audit log

	m            *monitor
	begun, ended chan struct{}
}

// ErrOver says that the session ended before it could do what was asked.
var ErrOver = errors.New("it has ended")

// do runs f on the monitor's thread, once the first process has started.
func (c *Control) do(f func() error) error {
	select {
	case <-c.begun:
	case <-c.ended:
		return ErrOver
	}
	done := make(chan error, 1)
	c.m.post(func() { done <- f() })
	select {
	case err := <-done:
		return err
	case <-c.ended:
		return ErrOver
	}
}

// A Grant widens a running session.
type Grant struct {
	Flags     string // as they were typed, for the audit log
	User, PID int    // who typed them
	Network   state.Network

	// Rules, if not nil, returns what takes the place of the session's own path rules. No call is served
	// while it runs, so it may bring files into view that those rules are to guard. If it fails, the session ends.
	Rules func() (*check.Rules, error)
}

// Grant audits g, and applies it to all processes. What a labsh inside the session has taken away stays so.
func (c *Control) Grant(g Grant) error {
	m := c.m
	return c.do(func() error {
		if err := m.Sockets.MayWiden(g.Network); err != nil {
			return err
		}
		if err := m.recordOwner("grant", g.User, g.PID, g.Flags); err != nil {
			return err
		}
		if g.Rules != nil {
			rules, err := g.Rules()
			if m.fail(err); err != nil {
				return err
			}
			m.server.ReplaceRules(m.Rules, rules)
			m.Rules = rules
		}
		m.Sockets.Widen(g.Network)
		return nil
	})
}

// recordOwner audits what a labsh outside the session asks of it.
func (m *monitor) recordOwner(call string, user, pid int, detail string) error {
	id := m.session.ID()
	err := m.Log.Write(audit.Record{
		Class: audit.Privilege, UID: uint32(user), Session: id, PID: pid, Program: "labsh", Call: call,
		Object: audit.Node{Kind: "session", ID: id, Name: id}, Outcome: audit.Done, Detail: detail,
	})
	if err != nil {
		return errors.New("the audit record cannot be written: " + err.Error())
	}
	return nil
}
