package calls

import (
	"errors"
	"fmt"

	"golang.org/x/sys/unix"

	"ixlab/internal/monitor/explain"
	"ixlab/internal/monitor/flow"
	"ixlab/internal/monitor/hold"
	"ixlab/internal/monitor/ixcall"
	"ixlab/internal/monitor/object"
	"ixlab/internal/monitor/park"
	"ixlab/internal/monitor/resolve"
	"ixlab/internal/monitor/tracee"
)

// A call is one trapped system call, or the exec stop that follows one.
type call struct {
	*Server
	flow.Act
	id        uint64
	number    int
	args      [6]uint64
	row       *row
	incurious bool // it needs no label of its target

	blocker tracee.Blocker
	wait    wait           // if parked
	search  *ixcall.Search // if it has begun one

	pending bool // the holder is to make it; see pending.go
}

// walker returns what walks the call's paths.
func (c *call) walker() resolve.Walker { return c.paths.WalkerFor(c.T, c) }

// A handler checks a call, and may carry it out. Until it does something that
// cannot be done twice, it may be run again from the start.
type handler func(*call) answer

// An answer is what becomes of a call.
type answer struct {
	kind  answerKind
	value int
	err   error
}

type answerKind uint8

const (
	returns answerKind = iota
	proceeds
	wasAnswered
	waits
)

var (
	proceed  = answer{kind: proceeds}    // the kernel is to run the call
	answered = answer{kind: wasAnswered} // or its caller is dead
)

func result(value int, err error) answer { return answer{value: value, err: err} }

// done ends a call with 0 or an error.
func done(err error) answer { return answer{err: err} }

// unless lets the call proceed if there is no error.
func unless(err error) answer {
	if err != nil {
		return done(err)
	}
	return proceed
}

// ran ends a call that has been answered already, unless there is an error.
func ran(err error) answer {
	if err != nil {
		return done(err)
	}
	return answered
}

// attempt runs c's handler, and answers or parks the call. A parked call comes back here through Retry.
func (sv *Server) attempt(c *call) {
	defer sv.hold.Finish()
	sv.hold.SendFor(c)
	a := c.handle()
	if sv.hold.SendFor(nil); !c.T.Served {
		c.release()
		return
	}
	if a.kind != proceeds {
		c.T.Land()
	}
	if a.err != nil && errors.Is(a.err, hold.ErrWaiting) {
		a = c.waitFor(park.ForHelper)
	} else if a.err != nil && errors.Is(a.err, hold.ErrBusy) {
		a = c.retryLater()
	}
	if a.kind == returns && sv.reporter.Pending() { // which is to come before the program's own complaint
		sv.hold.Finish()
		if sv.FlushMessages(); c.wait.answer == nil && sv.reporter.WhenWritten(c.Hurrier()) {
			c.wait.answer, c.wait.Deadline = new(a), sv.hold.Elapsed()+explain.Patience
			a = c.waitFor(park.ForHelper)
		}
	}
	if a.kind == waits {
		if a = done(sv.park(c)); a.err == nil {
			return
		}
	}
	if a.kind != proceeds {
		sv.hold.Finish() // the caller may close at once what it is given, and that close must be the last
	}
	c.T.Served = false
	c.release()
	c.blocker.Number, c.blocker.Args = c.number, c.args
	c.T.NoteCall(c.blocker)
	switch {
	case a.err != nil:
		sv.listener.Fail(c.id, c.errno(a.err))
	case a.kind == returns:
		sv.listener.Return(c.id, int64(a.value))
	case a.kind == proceeds:
		sv.world.TakeOff(c.T)
		sv.hold.Finish() // a borrowed descriptor must not outlast a close
		sv.listener.Continue(c.id)
	}
}

// handle runs the row's handler, and runs it again for as long as it returns hold.ErrAgain.
func (c *call) handle() answer {
	c.T.Served = true
	if c.wait.answer != nil {
		return *c.wait.answer
	}
	if c.P.Loading != nil {
		// A sibling's exec would put a new program under this thread's ID.
		c.fds.RecallSiblings(c.T, func(f *object.Flight) bool { return f.Execs })
	}
	if c.T.Dead {
		return answered
	}
	if err := c.family.RefreshCredentials(c.T); err != nil {
		return done(err)
	}
	if err := c.confinement.Settle(); err != nil {
		return done(err)
	}
	if first := c.row.first; first != nil {
		if err := first(c); err != nil {
			return done(err)
		}
	}
	for {
		c.pending = false
		if a := c.row.handler(c); a.err == nil || !errors.Is(a.err, hold.ErrAgain) {
			return a
		}
		c.T.Land()
		c.blocker = tracee.Blocker{}
	}
}

// errno turns an error into one that the program can be given. A failure of
// the monitor's own is reported, and refuses the call.
func (c *call) errno(err error) unix.Errno {
	if errno, ok := err.(unix.Errno); ok {
		return c.sooner(errno)
	}
	if r, ok := errors.AsType[*explain.Refused](err); ok {
		return r.Errno
	}
	c.reporter.SayOnce(c.P, err.Error(), fmt.Sprintf("%s: %s failed in the monitor: %v", c.P, c.Name, err))
	return unix.EIO
}

// int returns an argument of C type int.
func (c *call) int(i int) int { return int(int32(c.args[i])) }

// asCaller runs f with the caller's rights, and none of the monitor's.
func (c *call) asCaller(f func() error) error { return c.tracer.As(c.T.Creds, f) }

// creating is asCaller with the caller's umask too.
func (c *call) creating(f func() error) error {
	if umask := c.T.FS.Umask; umask != c.first.Umask {
		unix.Umask(umask)
		defer unix.Umask(c.first.Umask)
	}
	return c.asCaller(f)
}

// mayWait notes that the call blocks until fd has events.
func (c *call) mayWait(fd int, events int16) {
	slot := &c.blocker.Polls[0]
	if slot.Events != 0 {
		slot = &c.blocker.Polls[1]
	}
	*slot = unix.PollFd{Fd: int32(fd), Events: events}
}

// brokenPipe raises SIGPIPE if err is a refused write, or one that met no reader.
func (c *call) brokenPipe(err error) error {
	if err == unix.EPIPE || explain.IsRefused(err) {
		_ = unix.Tgkill(c.P.PID, c.T.ID(), unix.SIGPIPE) // fails only if it has been killed
	}
	return err
}
