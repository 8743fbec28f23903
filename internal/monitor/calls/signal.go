package calls

// The calls that send a signal, or have the kernel send one later.

import (
	"golang.org/x/sys/unix"

	"ixlab/internal/kernel"
	"ixlab/internal/monitor/flow"
	"ixlab/internal/monitor/object"
	"ixlab/internal/monitor/rule"
)

// signals returns the handler of a call with a thread or process, and a signal,
// at the given positions. A queued signal carries data of the sender's choosing.
func signals(target, signal int, queued bool) handler {
	return func(c *call) answer {
		if c.int(target) <= 0 {
			return proceed // the kernel refuses it
		}
		return doneOrProceed(c.signalling.Send(&c.Act, c.int(target), unix.Signal(c.int(signal)), queued))
	}
}

func sysKill(c *call) answer {
	pid, sig := c.int(0), unix.Signal(c.int(1))
	if pid > 0 {
		return doneOrProceed(c.signalling.Send(&c.Act, pid, sig, false))
	}
	return done(c.signalling.SendToGroup(&c.Act, pid, sig))
}

func sysPidfdSendSignal(c *call) answer {
	const toGroup = 4 // PIDFD_SIGNAL_PROCESS_GROUP
	if _, err := c.entry(c.int(0)); err != nil {
		return done(err)
	}
	own, err := c.tracer.Borrow(c.T.Task, c.int(0))
	if err != nil {
		return done(err)
	}
	pid, err := kernel.PidfdTarget(own)
	if err != nil {
		return done(err)
	} else if c.int(3)&toGroup != 0 {
		return done(unix.EINVAL)
	}
	return doneOrProceed(c.signalling.Send(&c.Act, pid, unix.Signal(c.int(1)), c.args[2] != 0))
}

func sysSetpgid(c *call) answer { return unless(c.signalling.MayJoin(&c.Act, c.int(0), c.int(1))) }

// setAsync is the ioctl FIOASYNC. The kernel must make a call that turns signals on, because each
// signal names the descriptor that was used, and must do so before another call can change the owner.
func (c *call) setAsync(e *object.Entry) answer {
	var on int32
	if err := c.load(c.args[2], kernel.Bytes(&on)); err != nil {
		return done(err)
	}
	if on != 0 {
		return c.runUnless(c.signalling.BeforeAsync(&c.Act, c.int(0), e))
	}
	fd, err := c.tracer.Borrow(c.T.Task, c.int(0)) // the kernel could find another value in the caller's memory
	if err != nil {
		return done(err)
	}
	return done(unix.IoctlSetPointerInt(fd, rule.FIOASYNC, 0))
}

// watchDirectory is F_NOTIFY.
func (c *call) watchDirectory(e *object.Entry) answer {
	const multishot = 1 << 31 // DN_MULTISHOT
	events := uint32(c.args[2]) &^ multishot
	if events == 0 || e.FileType != unix.S_IFDIR {
		return proceed // it ends a watch, or the kernel refuses it
	}
	return c.runUnless(c.signalling.WatchDirectory(&c.Act, c.int(0), e, events, func() error {
		_, err := c.read(c.int(0), flow.AtOffset)
		return err
	}))
}

// doneOrProceed answers a call that its owner has either carried out or left to the kernel.
func doneOrProceed(isDone bool, err error) answer {
	if isDone {
		return done(err)
	}
	return unless(err)
}

// runUnless is unless, but the kernel makes the call before any other is served.
func (c *call) runUnless(err error) answer {
	if err != nil {
		return done(err)
	}
	_, _ = c.run() // the caller has the result
	return answered
}
