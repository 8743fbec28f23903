package session

// The desk is where a session takes the requests of its owner's commands outside.

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"sync"
	"sync/atomic"
	"time"

	"ixlab/internal/cli"
	"ixlab/internal/control"
	"ixlab/internal/monitor"
	"ixlab/internal/state"
)

type desk struct {
	*Options
	cfg     *monitor.Config
	session *monitor.Control

	granting sync.Mutex // held for the whole of a grant
	stopping atomic.Bool
}

// enrol has the session put on the roster when it begins, and taken off when it ends.
func (o *Options) enrol(dir *state.Dir, cfg *monitor.Config) {
	here, _ := os.Getwd() // a session may begin in a directory that has been removed
	record := control.Record{PID: os.Getpid(), Owner: os.Geteuid(), Began: time.Now(), Program: "labsh"}
	if here, err := filepath.EvalSymlinks(here); err == nil {
		record.Directory = control.Text(here)
	}
	if o.Profile != nil {
		record.Profile = control.Text(*o.Profile)
	}
	if o.Session != nil {
		record.Name, record.Terms, record.Program = *o.Session, o.terms, ""
	} else if o.Program != nil {
		record.Program = control.Text(o.Program[0])
	}
	cfg.Attend = func(session *monitor.Control) (leave func(), err error) {
		record.ID = session.ID
		var socket *control.Desk
		roster, err := control.Open(dir)
		if err == nil {
			socket, err = roster.Enrol(record)
		}
		if err != nil && o.Session != nil {
			return nil, fmt.Errorf("cannot put the session on the roster: %w", cli.Cause(err))
		} else if err != nil {
			if o.merged.Private() { // its hints name --grant
				cli.Warn(os.Stderr, "labsh", fmt.Errorf("warning: --sessions and --grant will not find this session: %w", cli.Cause(err)))
			}
			return func() {}, nil
		}
		go socket.Serve((&desk{Options: o, cfg: cfg, session: session}).handle)
		return socket.Close, nil
	}
}

func (d *desk) handle(c *control.Conn, r control.Request) {
	var reply control.Reply
	caller, err := c.Peer()
	switch {
	case err != nil:
	case r.Join != nil:
		reply, err = d.host(c, r.Join, caller)
	case r.Stop:
		err = d.stop(c, caller)
	case r.Grant != nil:
		var notes []string
		notes, err = d.grant(r.Grant, caller)
		reply.Notes = control.Convert[control.Text](notes)
	default:
		err = errors.New("it does not know that request")
	}
	if err != nil {
		reply.Error = control.Text(err.Error())
	}
	if c.Send(reply) != nil && err != nil && r.Grant != nil { // as when the session was stopped at the time
		cli.Warn(os.Stderr, "labsh", fmt.Errorf("--grant %s: %w", r.Grant.Flags, err))
	}
	if r.Join != nil { // its terminal is the caller's to read until that has gone
		for range c.Signals() {
		}
	}
}
