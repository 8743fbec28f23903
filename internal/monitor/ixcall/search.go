package ixcall

import (
	"errors"

	"golang.org/x/sys/unix"

	"ixlab/internal/audit"
	"ixlab/internal/monitor/object"
	"ixlab/internal/state"
	"ixlab/internal/wire"
	"ixlab/pkg/check"
	"ixlab/pkg/label"
)

// A Search is a request that goes through the audit log, or waits for the other sessions
// to list their processes. It runs on a goroutine of its own, while the call is parked.
type Search struct {
	op    wire.Op
	found *findings // nil until the search has ended
}

type findings struct {
	reply   wire.Reply
	reveals label.Label // the label of the reply's payload
	err     error
}

// NeedsSearch reports whether a request is for Start, and not for Perform.
func NeedsSearch(r *wire.Request) bool { return r.Op == wire.Audit || r.Op == wire.Processes }

// Ended reports whether the search is ready for Finish.
func (s *Search) Ended() bool { return s.found != nil }

// Start begins a search. The monitor's thread calls ended when the search is over.
func (c Call) Start(r *wire.Request, ended func()) (*Search, error) {
	rooms := c.rooms
	work := func(f *findings) {
		var replies []state.Reply
		replies, f.err = rooms.Dir.Ask(state.Request{Kind: state.Processes})
		for _, reply := range replies {
			f.reply.Processes = append(f.reply.Processes, reply.Processes...)
		}
	}
	if r.Op == wire.Audit {
		rooms.Ledger.EndBurst()
		caller, err := c.auditCaller(r.FD)
		if err != nil {
			return nil, err
		}
		work = func(f *findings) {
			f.reply.Payload, f.reveals, f.err = rooms.Log.Serve(caller, r.Payload)
			if caller.File != nil {
				unix.Close(caller.File.FD)
			}
		}
	}
	s := &Search{op: r.Op}
	go func() {
		f := new(findings)
		work(f)
		rooms.Post(func() {
			s.found = f
			ended()
		})
	}()
	return s, nil
}

// auditCaller describes the caller to the log, with the file behind fd unless fd is -1.
func (c Call) auditCaller(fd int) (audit.Caller, error) {
	p, rooms := c.act.P, c.rooms
	caller := audit.Caller{Session: rooms.Ledger.Session, PID: p.PID, Program: p.Program}
	caller.ProcessMask = func(pid int, set *audit.Mask) (mask audit.Mask, found bool) {
		answered := make(chan struct{})
		rooms.Post(func() {
			mask, found = rooms.Ledger.MaskOf(rooms.World.Processes[pid], set)
			rooms.World.Step(rooms.World.Processes[pid])
			close(answered)
		})
		<-answered
		return mask, found
	}
	if fd != -1 {
		f, e, err := c.caller.File(fd)
		if err != nil {
			return caller, err
		}
		caller.File, caller.FileLabel = new(*f), e.In.Label
		caller.File.FD, err = unix.FcntlInt(uintptr(f.FD), unix.F_DUPFD_CLOEXEC, 0)
		if err != nil {
			return caller, err
		}
	}
	caller.Process = p.Process
	return caller, nil
}

// Finish is R on what an ended search has found. It fills in reply only if the caller may read that.
func (c Call) Finish(s *Search, reply *wire.Reply) error {
	c.act.Strict = true
	f := *s.found
	if s.op == wire.Audit { // a change to auditing is announced only to the other sessions
		c.act.FollowAuditing()
	}
	source := object.Rigid(object.KindLog, "the audit log", f.reveals, "")
	if _, refusal := errors.AsType[*check.Refusal](f.err); refusal {
		return c.act.Verdict(f.err, "use", source)
	}
	if world := c.rooms.World; s.op == wire.Processes {
		all := append(world.ListProcesses(c.rooms.Ledger.Session), f.reply.Processes...)
		f.reply.Processes, f.reveals = visible(&c.act.P.Process, all, world.Processes)
		source = object.Rigid(object.KindProcess, "the list of processes", f.reveals, "")
	}
	if err := c.act.Retrieve(source); err != nil {
		return err
	}
	*reply = f.reply
	return f.err
}

// visible keeps the processes that reader may look at, as it would at their process
// files, and returns the join of their labels. The map has this session's, by ID.
func visible(reader *check.Process, all []state.ProcessInfo, own map[int]*object.Process) (seen []state.ProcessInfo, joined label.Label) {
	for _, info := range all {
		if _, refusal := check.R(reader, &check.File{Full: info.Label, Ceiling: label.Top}); refusal != nil {
			continue
		}
		joined = joined.Join(info.Label.Label)
		// A ceiling is data at a label of its own, which the list does not carry.
		if q := own[info.PID]; q != nil && q.CeilingLabel.Leq(reader.Ceiling) {
			joined = joined.Join(q.CeilingLabel)
		} else if q != nil {
			info.Ceiling = label.No
		}
		seen = append(seen, info)
	}
	return seen, joined
}
