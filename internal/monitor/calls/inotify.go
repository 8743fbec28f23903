package calls

import (
	"golang.org/x/sys/unix"

	"ixlab/internal/monitor/resolve"
	"ixlab/internal/monitor/rule"
	"ixlab/pkg/check"
)

// sysInotifyAddWatch makes a standing flow from a directory, whose names the
// events carry, to the instance. Reading the events is then an ordinary read.
func sysInotifyAddWatch(c *call) answer {
	mask, name := uint32(c.args[2]), byPath(1)
	if mask&unix.IN_DONT_FOLLOW != 0 {
		name.end = resolve.NoFollow
	}
	e, err := c.entry(c.int(0))
	if err != nil {
		return done(err)
	}
	instance := e.In
	const contrary = unix.IN_MASK_ADD | unix.IN_MASK_CREATE
	if c.isPathOnly(e) {
		return done(unix.EBADF)
	} else if instance.Watches == nil || mask&contrary == contrary {
		return done(unix.EINVAL)
	}
	t, err := c.target(name)
	if err == nil {
		err = c.targetMask(&t, false)
	}
	if err == nil {
		err = c.mayTouch(&t, check.MayRead, "watch")
	}
	if err == nil {
		err = c.watchInLevel(&t)
	}
	if err == nil {
		err = c.MayWatch(instance, t.inode)
	}
	if err != nil {
		return done(err)
	}
	own, err := c.tracer.Borrow(c.T.Task, c.int(0))
	if err != nil {
		return done(err)
	}
	var watch int
	err = c.asCaller(func() (err error) {
		watch, err = unix.InotifyAddWatch(own, t.path(), rule.WatchedEvents(c.terms, mask)&^unix.IN_DONT_FOLLOW)
		return err
	})
	if err != nil {
		return done(err)
	}
	if err = c.Watch(instance, t.File, t.inode.IsDirectory()); err != nil {
		_, _ = unix.InotifyRmWatch(own, uint32(watch)) // it has just been added
	}
	return result(watch, err)
}
