package calls

// The reserved call, by which pkg/ix makes IX's new system calls.

import (
	"encoding/json"
	"errors"

	"golang.org/x/sys/unix"

	"ixlab/internal/monitor/explain"
	"ixlab/internal/monitor/hold"
	"ixlab/internal/monitor/ixcall"
	"ixlab/internal/monitor/object"
	"ixlab/internal/monitor/park"
	"ixlab/internal/monitor/resolve"
	"ixlab/internal/state"
	"ixlab/internal/wire"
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
	var reply wire.Reply
	if c.search != nil {
		if !c.search.Ended() {
			return c.waitFor(park.ForHelper)
		}
		return c.reply(&reply, c.ix().Finish(c.search, &reply))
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
	if request.Op == wire.Admit {
		return c.reply(&reply, c.lobby.Admit(c.P, c.trap(), &reply))
	}
	if !ixcall.NeedsSearch(&request) {
		return c.reply(&reply, c.ix().Perform(&request, &reply))
	}
	lot, task := c.lot, c.T.Task // c itself is used again for other calls
	search, err := c.ix().Start(&request, func() { lot.Hurry(task) })
	if err != nil {
		return c.reply(&reply, err)
	}
	c.search = search
	return c.waitFor(park.ForHelper)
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

func (c *call) ix() ixcall.Call { return c.ixRooms.For(&c.Act, ixCaller{c}) }

// An ixCaller is a call as an ixcall.Caller.
type ixCaller struct{ *call }

func (c ixCaller) Entry(fd int) (*object.Entry, error) { return c.entry(fd) }
func (c ixCaller) Settle()                             { c.abort(c.untrapped.Settle(c.T)) }
func (c ixCaller) KeepSafeBits()                       { c.abort(c.untrapped.KeepSafeBits(c.T)) }
func (c ixCaller) NarrowNetwork(r *wire.Request) error { return c.ixNetwork(r) }

func (c ixCaller) File(fd int) (*state.File, *object.Entry, error) {
	t, err := c.targetOpen(fd, true)
	return t.File, t.entry, err
}

func (c ixCaller) OwnCopy(e *object.Entry) (*object.Object, error) {
	return c.ownInode(&target{Place: resolve.Place{File: &e.In.Disk.File}, inode: e.In, entry: e})
}

// ownInode is ownTarget, and returns the inode that t then has.
func (c *call) ownInode(t *target) (*object.Object, error) {
	err := c.ownTarget(t, true)
	return t.inode, err
}
