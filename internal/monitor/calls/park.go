package calls

// A call that cannot finish yet is parked, and its handler is run again later.

import (
	"ixlab/internal/kernel"
	"ixlab/internal/monitor/hold"
	"ixlab/internal/monitor/park"
	"ixlab/internal/monitor/resolve"
	"ixlab/internal/monitor/tracee"
)

// wait is what such a call keeps from one attempt to the next.
type wait struct {
	park.Wait
	progress int            // bytes or messages sent so far
	fifo     *resolve.Place // that an open has found
	held     park.Held      // the monitor's descriptors for that
	creating bool           // an errand is making its file, or has
	changing bool           // or is changing its inode
	errands  hold.Errands
	answer   *answer // that it is to be given, once the monitor's message has been written
}

func (c *call) release() {
	c.wait.held.Release()
	c.hold.Forget(&c.wait.errands)
}

func (c *call) waitFor(cause park.Cause) answer {
	c.wait.Cause = cause
	return answer{kind: waits}
}

func (c *call) retryLater() answer { return c.waitFor(park.ForLock) }

// Errands is for hold.Sender.
func (c *call) Errands() *hold.Errands { return &c.wait.errands }

// Disguise is for hold.Sender.
func (c *call) Disguise() func() error {
	creds, own := c.T.Creds, c.tracer.Own()
	if creds == own {
		return nil
	}
	return func() error { return creds.Assume(own) }
}

// Hurrier returns a function by which any goroutine has the call tried again.
func (c *call) Hurrier() func() {
	sv, t := c.Server, c.T.Task
	return func() { sv.post(func() { sv.lot.Hurry(t) }) }
}

// block parks the call until fd, if not -1, has events.
func (c *call) block(fd int, events int16) answer {
	if fd == -1 {
		events = 0
	}
	c.wait.FD, c.wait.Events = fd, events
	return c.waitFor(park.Blocked)
}

// blockOnSocket is block for a call that came to EAGAIN or the like, and honours
// O_NONBLOCK and the socket's time limit. With no events it only waits a while.
func (c *call) blockOnSocket(fd int, events int16, errno error) answer {
	if !c.wait.MayBlock(fd, events, c.hold.Now()) {
		return c.partly(errno)
	}
	return c.block(fd, events)
}

// partly ends a call with what it has sent, or with err if that is nothing.
func (c *call) partly(err error) answer {
	if c.wait.progress > 0 && !hold.Again(err) {
		return result(c.wait.progress, nil)
	}
	return done(err)
}

func (sv *Server) park(c *call) error {
	kept := new(*c)
	kept.wait.Keeps = c.wait.progress > 0 || c.P.Filtered // its own filter may forbid the call that it would doze in
	return sv.lot.Park(c.T.Task, kept, &kept.wait.Wait)
}

// Retry is for park.Call.
func (c *call) Retry() {
	c.current = *c
	c.current.blocker = tracee.Blocker{}
	c.attempt(&c.current)
}

// Abandon is for park.Call.
func (c *call) Abandon() { c.release() }

// BreakOff is for park.Call. The ptrace interrupt makes sure that the kernel
// acts on the restart code, even if another thread takes the signal.
func (c *call) BreakOff() {
	c.release()
	if c.wait.progress > 0 {
		c.listener.Return(c.id, int64(c.wait.progress))
		return
	}
	c.T.NoteCall(tracee.Blocker{Number: c.number, Args: c.args, Always: true})
	_ = c.T.Interrupt() // fails only if it has been killed
	c.listener.Fail(c.id, kernel.RestartSys)
}
