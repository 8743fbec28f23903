package monitor

import (
	"errors"
	"fmt"

	"golang.org/x/sys/unix"

	"ixlab/internal/kernel"
)

// A call is one trapped system call, or another event that a process answers for.
type call struct {
	m         *monitor
	t         *thread
	p         *process
	id        uint64
	number    int
	args      [6]uint64
	row       *row
	name      string
	open      bool // a handler is at work on it, and it has no answer yet
	quiet     bool // its refusal goes to the caller in words, and not to standard error
	incurious bool // it needs no label of its target
	strict    bool // --permissive does not apply

	blocker  blocker
	wait     wait     // if parked
	logged   []logged // by earlier attempts
	slow     *slowReply
	deferred *loading // if set, collects what a walk would raise the process by
}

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

var (
	errAgain = errors.New("the call must be judged again")
	errBusy  = errors.New("another process is changing labels")
)

// again reports whether err only asks for another attempt.
func again(err error) bool { return errors.Is(err, errAgain) || errors.Is(err, errBusy) }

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

// attempt runs c's handler, and answers or parks the call.
func (m *monitor) attempt(c *call) {
	defer m.finish()
	a := c.handle()
	if !c.open {
		return
	}
	if a.kind != proceeds {
		c.t.land()
	}
	if a.err != nil && errors.Is(a.err, errBusy) {
		a = c.retryLater()
	}
	if a.kind == waits {
		m.park(c)
		return
	}
	if a.kind != proceeds { // before the program's own complaint
		m.finish() // standard error may be slow, and must not hold up other sessions
		m.flushMessages()
	}
	c.open = false
	c.wait.release()
	c.blocker.number, c.blocker.args = c.number, c.args
	c.t.last = c.blocker
	switch {
	case a.err != nil:
		m.listener.Fail(c.id, c.errno(a.err))
	case a.kind == returns:
		m.listener.Return(c.id, int64(a.value))
	case a.kind == proceeds:
		m.finish() // a borrowed descriptor must not outlast a close
		m.listener.Continue(c.id)
	}
}

func (c *call) handle() answer {
	c.open = true
	if c.p.loading != nil {
		// A sibling's exec would put a new program under this thread's ID.
		c.recallSiblings(func(f *flight) bool { return f.execs })
	}
	if c.t.dead {
		return answered
	}
	if err := c.m.refreshCredentials(c.t); err != nil {
		return done(err)
	}
	for {
		if a := c.row.handler(c); a.err == nil || !errors.Is(a.err, errAgain) {
			return a
		}
		c.t.land()
		c.blocker = blocker{}
	}
}

// errno turns an error into one that the program can be given. A failure of
// the monitor's own is reported, and refuses the call.
func (c *call) errno(err error) unix.Errno {
	if errno, ok := err.(unix.Errno); ok {
		return errno
	}
	if r, ok := errors.AsType[*refused](err); ok {
		return r.errno
	}
	c.m.sayOnce(c.p, err.Error(), fmt.Sprintf("%s: %s failed in the monitor: %v", c.p, c.name, err))
	return unix.EIO
}

// int returns an argument of C type int.
func (c *call) int(i int) int { return int(int32(c.args[i])) }

// asCaller runs f with the caller's rights, and none of the monitor's.
func (c *call) asCaller(f func() error) error { return c.m.as(c.t.creds, f) }

func (m *monitor) as(creds *kernel.Credentials, f func() error) error {
	if creds == &m.self {
		return f()
	}
	err := creds.Assume(&m.self)
	if err == nil {
		err = f()
	}
	m.fail(m.self.Assume(&m.self))
	return err
}

// creating is asCaller with the caller's umask too.
func (c *call) creating(f func() error) error {
	if umask := c.t.fs.umask; umask != c.m.umask {
		unix.Umask(umask)
		defer unix.Umask(c.m.umask)
	}
	return c.asCaller(f)
}
