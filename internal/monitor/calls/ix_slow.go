package calls

// Requests that search the audit log or wait for other sessions. They run on a
// goroutine of their own, while the call is parked.

import (
	"cmp"
	"errors"

	"golang.org/x/sys/unix"

	"ixlab/internal/audit"
	"ixlab/internal/monitor/object"
	"ixlab/internal/monitor/park"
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
	work := func(s *slowReply) {
		replies, err := c.dir.Ask(state.Request{Kind: state.Processes})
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
			if s.reply.Payload, s.reveals, s.err = c.log.Serve(caller, r.Payload); caller.File != nil {
				unix.Close(caller.File.FD)
			}
		}
	}
	slow, t := new(slowReply), c.T.Task
	c.slow = slow
	go func() {
		var s slowReply
		work(&s)
		c.post(func() {
			*slow, slow.ready = s, true
			c.lot.Hurry(t)
		})
	}()
	return c.waitFor(park.ForHelper)
}

func (c *call) auditCaller(fd int) (audit.Caller, error) {
	p := c.P
	caller := audit.Caller{Session: c.ledger.Session, PID: p.PID, Program: p.Program}
	caller.ProcessMask = func(pid int, set *audit.Mask) (mask audit.Mask, found bool) {
		answered := make(chan struct{})
		c.post(func() {
			mask, found = c.ledger.MaskOf(c.world.Processes[pid], set)
			c.world.Step(c.world.Processes[pid])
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
		caller.File, caller.FileLabel = new(*t.File), t.entry.In.Label
		if caller.File.FD, err = unix.FcntlInt(uintptr(t.File.FD), unix.F_DUPFD_CLOEXEC, 0); err != nil {
			return caller, err
		}
	}
	caller.Process = p.Process
	return caller, nil
}

func (c *call) finishSlow() answer {
	s := c.slow
	if !s.ready {
		return c.waitFor(park.ForHelper)
	}
	c.Strict = true
	source, reply, reveals := object.Rigid("log", "the audit log", s.reveals, ""), s.reply, s.reveals
	if _, refusal := errors.AsType[*check.Refusal](s.err); refusal {
		return c.reply(new(wire.Reply), c.Verdict(s.err, "use", source))
	}
	if c.Name == string(wire.Processes) {
		source = object.Rigid("process", "the list of processes", label.Bottom, "")
		reply.Processes, reveals = c.visible(append(c.world.ListProcesses(c.ledger.Session), reply.Processes...))
	}
	source.Label = reveals
	if err := c.Retrieve(source); err != nil {
		return c.reply(new(wire.Reply), cmp.Or(err, s.err))
	}
	return c.reply(&reply, s.err)
}

// visible keeps the processes that the caller may look at, as it would at their
// process files, and returns the join of their labels.
func (c *call) visible(all []state.ProcessInfo) (seen []state.ProcessInfo, joined label.Label) {
	for _, info := range all {
		if _, refusal := check.R(&c.P.Process, &check.File{Full: info.Label, Ceiling: label.Top}); refusal != nil {
			continue
		}
		joined = joined.Join(info.Label.Label)
		// A ceiling is data at a label of its own, which the list does not carry.
		if q := c.world.Processes[info.PID]; q != nil {
			if q.CeilingLabel.Leq(c.P.Ceiling) {
				joined = joined.Join(q.CeilingLabel)
			} else {
				info.Ceiling = label.No
			}
		}
		seen = append(seen, info)
	}
	return seen, joined
}
