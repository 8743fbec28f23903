package calls

import (
	"math"

	"golang.org/x/sys/unix"

	"ixlab/internal/kernel"
	"ixlab/internal/monitor/family"
	"ixlab/pkg/label"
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

// testLock is F_GETLK. A lock's range is data of its holder's, who may only be
// reading the file and so has not raised it. Unless the caller dominates the
// holder, it is told that the range which it asked about is locked, and no more.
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
	found := asked
	err = unix.FcntlFlock(uintptr(fd), c.int(1), &found)
	if err == nil && c.int(1) == unix.F_GETLK && found.Type != unix.F_UNLCK && int(found.Pid) == c.P.PID {
		found, err = othersLock(fd, asked, found) // its own are no obstacle to it, though they are to the monitor
	}
	if err != nil {
		return done(err)
	}
	if found.Type != unix.F_UNLCK && !c.holderLabel(int(found.Pid)).Leq(c.P.Label) {
		found.Whence, found.Start, found.Len = asked.Whence, asked.Start, asked.Len
	}
	return done(c.store(c.args[2], kernel.Bytes(&found)))
}

// holderLabel returns the label of the process that a lock names. One that
// belongs to an open file names none, and can have been set from any session.
func (c *call) holderLabel(pid int) label.Label {
	if pid <= 0 {
		return label.Top
	}
	file := c.paths.ProcObject(kernel.ProcPath(pid, "stat"))
	if c.paths.Refresh(file) != nil || file.Proc.Process == nil && !family.Exists(pid) {
		return label.Top
	}
	return file.Label
}

// othersLock finds a lock in the way of asked that is not of own's process.
func othersLock(fd int, asked, own unix.Flock_t) (unix.Flock_t, error) {
	var s unix.Stat_t
	if err := unix.Fstat(fd, &s); err != nil {
		return asked, err
	}
	start := asked.Start
	switch asked.Whence {
	case unix.SEEK_CUR:
		position, _ := unix.Seek(fd, 0, unix.SEEK_CUR) // a stream's is 0
		start += max(position, 0)
	case unix.SEEK_END:
		start += s.Size
	}
	end := int64(math.MaxInt64)
	if asked.Len > 0 {
		end = start + asked.Len - 1
	} else if asked.Len < 0 {
		start, end = start+asked.Len, start-1
	}
	locks, err := kernel.LocksBeside(s.Ino, own)
	for _, l := range locks {
		overlaps := l.Start <= end && (l.Len == 0 || l.Start+l.Len-1 >= start)
		if l.Pid != own.Pid && overlaps && (l.Type == unix.F_WRLCK || asked.Type == unix.F_WRLCK) {
			return l, nil
		}
	}
	asked.Type = unix.F_UNLCK
	return asked, err
}
