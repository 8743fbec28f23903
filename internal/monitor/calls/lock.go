package calls

import (
	"golang.org/x/sys/unix"

	"ixlab/internal/kernel"
	"ixlab/internal/monitor/filelock"
)

func sysFlock(c *call) answer { return c.lockOpenFile(c.int(1)&(unix.LOCK_NB|unix.LOCK_UN) == 0) }

// lockOpenFile is for the locks that belong to an open file. They are trapped only
// so that no copy which the monitor has in hand can make one outlast a close.
func (c *call) lockOpenFile(waits bool) answer {
	if e := c.P.Files[c.int(0)]; e != nil {
		e.Locked = true
	}
	c.blocker.Always = waits
	return proceed
}

// testLock is F_GETLK.
func (c *call) testLock() answer {
	var asked unix.Flock_t
	fd, err := c.tracer.Borrow(c.T.Task, c.int(0))
	if err == nil {
		err = c.load(c.args[2], kernel.Bytes(&asked))
	}
	if err == nil && asked.Whence != unix.SEEK_SET { // so the answer shows the pointer or the size
		_, err = c.measure(c.int(0))
	}
	if err != nil {
		return done(err)
	}
	found, err := filelock.Test(c.paths, c.P, fd, c.int(1), asked)
	if err != nil {
		return done(err)
	}
	return done(c.store(c.args[2], kernel.Bytes(&found)))
}
