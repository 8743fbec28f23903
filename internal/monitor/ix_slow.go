package monitor

// Requests that search the audit log or wait for other sessions. They run on a
// goroutine of their own, while the call is parked.

import (
	"cmp"
	"errors"

	"golang.org/x/sys/unix"

	"ixlab/internal/audit"
	"ixlab/internal/wire"
	"ixlab/pkg/check"
	"ixlab/pkg/label"
	"ixlab/pkg/state"
)

type slowReply struct {
	ready   bool
	reply   wire.Reply
	reveals label.Label // of the payload
	err     error
}

func (c *call) startSlow(r *wire.Request) answer {
	m := c.m
	work := func(s *slowReply) {
		replies, err := m.dir.Ask(state.Request{Kind: state.Processes})
		for _, reply := range replies {
			s.reply.Processes = append(s.reply.Processes, reply.Processes...)
		}
		s.err = err
	}
	if r.Op == wire.Audit {
		caller, err := c.auditCaller(r.FD)
		if err != nil {
			return c.reply(new(wire.Reply), err)
		}
		work = func(s *slowReply) {
			if s.reply.Payload, s.reveals, s.err = m.log.Serve(caller, r.Payload); caller.File != nil {
				unix.Close(caller.File.FD)
			}
		}
	}
	slow := new(slowReply)
	c.slow = slow
	go func() {
		var s slowReply
		work(&s)
		m.post(func() {
			*slow, slow.ready = s, true
			m.hurryParked()
		})
	}()
	return c.retryLater()
}

func (c *call) auditCaller(fd int) (audit.Caller, error) {
	m, p := c.m, c.p
	caller := audit.Caller{Session: m.session.ID(), PID: p.pid, Program: p.program}
	caller.ProcessMask = func(pid int, set *audit.Mask) (mask audit.Mask, found bool) {
		answered := make(chan struct{})
		m.post(func() {
			mask, found = m.processMask(pid, set)
			close(answered)
		})
		<-answered
		return mask, found
	}
	if fd != none {
		t, err := c.targetOpen(fd, true)
		if err != nil {
			return caller, err
		}
		caller.File, caller.FileLabel = new(*t.file), t.entry.in.Label
		if caller.File.FD, err = unix.FcntlInt(uintptr(t.file.FD), unix.F_DUPFD_CLOEXEC, 0); err != nil {
			return caller, err
		}
	}
	caller.Process = p.Process
	return caller, nil
}

func (c *call) finishSlow() answer {
	s := c.slow
	if !s.ready {
		return c.retryLater()
	}
	c.strict = true
	source, reply, reveals := rigid("log", "the audit log", s.reveals, ""), s.reply, s.reveals
	if _, refusal := errors.AsType[*check.Refusal](s.err); refusal {
		return c.reply(new(wire.Reply), c.verdict(s.err, "use", source))
	}
	if c.name == string(wire.Processes) {
		source = rigid("process", "the list of processes", label.Bottom, "")
		reply.Processes, reveals = c.visible(append(c.m.listProcesses(), reply.Processes...))
	}
	source.Label = reveals
	if err := c.retrieve(source); err != nil {
		return c.reply(new(wire.Reply), cmp.Or(err, s.err))
	}
	return c.reply(&reply, s.err)
}

// visible keeps the processes that the caller may look at, as it would at their
// process files, and returns the join of their labels.
func (c *call) visible(all []state.ProcessInfo) (seen []state.ProcessInfo, joined label.Label) {
	for _, info := range all {
		if _, refusal := check.R(&c.p.Process, &check.File{Full: info.Label, Ceiling: label.Top}); refusal != nil {
			continue
		}
		joined = joined.Join(info.Label.Label)
		// A ceiling is data at a label of its own, which the list does not carry.
		if q := c.m.processes[info.PID]; q != nil {
			if q.CeilingLabel.Leq(c.p.Ceiling) {
				joined = joined.Join(q.CeilingLabel)
			} else {
				info.Ceiling = label.No
			}
		}
		seen = append(seen, info)
	}
	return seen, joined
}
