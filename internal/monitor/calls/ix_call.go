package calls

// The reserved call, by which pkg/ix makes IX's new system calls.

import (
	"encoding/json"
	"errors"

	"golang.org/x/sys/unix"

	"ixlab/internal/monitor/explain"
	"ixlab/internal/monitor/hold"
	"ixlab/internal/wire"
	"ixlab/pkg/label"
)

func sysIX(c *call) answer {
	if c.args[0] != wire.Version {
		return done(unix.EPROTO)
	}
	if c.args[2] == 0 {
		return result(wire.Version, nil)
	}
	if c.args[2] > wire.MaxMessage {
		return done(unix.E2BIG)
	}
	if c.slow != nil {
		return c.finishSlow()
	}
	raw := make([]byte, c.args[2])
	if err := c.load(c.args[1], raw); err != nil {
		return done(err)
	}
	var request wire.Request
	if json.Unmarshal(raw, &request) != nil {
		return done(unix.EINVAL)
	}
	// The tools say why in their own words.
	c.Name, c.Quiet = string(request.Op), true
	if request.Op == wire.Audit || request.Op == wire.Processes {
		return c.startSlow(&request)
	}
	var reply wire.Reply
	err := c.perform(&request, &reply)
	return c.reply(&reply, err)
}

func (c *call) perform(r *wire.Request, reply *wire.Reply) error {
	switch r.Op {
	case wire.Getflab:
		return c.ixGetflab(r, reply)
	case wire.Setflab, wire.Setmode:
		return c.ixSetflab(r, reply)
	case wire.Labmount:
		return c.ixLabmount(r, reply)
	case wire.Getplab:
		return c.ixGetplab(reply)
	case wire.Setplab:
		return c.ixSetplab(r)
	case wire.Nochk:
		return c.ixNochk(r, reply)
	case wire.Unsafe:
		return c.ixUnsafe(r, reply)
	case wire.Notify:
		return c.ixNotify(r)
	case wire.Network:
		return c.ixNetwork(r)
	case wire.Pex:
		e, err := c.entry(r.FD)
		if err != nil {
			return err
		}
		return c.takeExclusive(e.Description, r.On)
	case wire.Status:
		if reply.Label, reply.Flows = c.P.Full, "all"; c.terms.DataOnly {
			reply.Flows = "data"
		}
		if c.P.Label != label.Bottom {
			reply.Since = c.P.Since
		}
		return nil
	case wire.Narrow:
		return c.ixNarrow(r)
	case wire.Profile:
		return c.ixProfile(r, reply)
	case wire.Names:
		reply.Names = c.dir.Names().Definitions()
		return nil
	}
	c.Name = c.row.name
	return unix.ENOSYS
}

func (c *call) reply(reply *wire.Reply, err error) answer {
	if hold.Again(err) {
		return done(err)
	}
	if err != nil {
		errno := unix.EIO
		if r, ok := errors.AsType[*explain.Refused](err); ok {
			errno = r.Errno
		} else {
			errors.As(err, &errno)
		}
		reply.Errno, reply.Cause = int(errno), err.Error()
	}
	raw, err := reply.Encode()
	if err != nil {
		return done(err)
	}
	if uint64(len(raw)) > c.args[4] {
		return done(unix.ERANGE)
	}
	return c.storeResult(c.args[3], raw)
}
