package calls

import (
	"golang.org/x/sys/unix"

	"ixlab/internal/monitor/resolve"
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
		err = c.mayTouch(&t, check.MayRead, "watch")
	}
	if err == nil {
		err = c.watchInLevel(&t)
	}
	if err != nil {
		return done(err)
	}
	if !c.terms.DataOnly { // the watch's number tells of those before it
		if err := c.Retrieve(instance); err != nil {
			return done(err)
		}
	}
	file := t.inode.File
	file.Blind = file.Blind && !c.terms.DataOnly
	after, refusal := check.Read(&c.P.Process, &check.Descriptor{}, &file)
	if err := c.Verdict(refusal, "watch", t.inode); err != nil {
		return done(err)
	}
	if err := c.RaiseObject(instance, after.Process); err != nil {
		return done(err)
	}
	own, err := c.tracer.Borrow(c.T.Task, c.int(0))
	if err != nil {
		return done(err)
	}
	if !c.terms.DataOnly { // a higher process could spell with the files that it only reads
		mask = mask&^(unix.IN_OPEN|unix.IN_ACCESS|unix.IN_CLOSE_NOWRITE) | unix.IN_UNMOUNT
	}
	var watch int
	err = c.asCaller(func() (err error) {
		watch, err = unix.InotifyAddWatch(own, t.path(), mask&^unix.IN_DONT_FOLLOW)
		return err
	})
	if err != nil || !t.inode.IsDirectory() && c.terms.DataOnly {
		return result(watch, err)
	}
	instance.Watches[t.File.ID()], c.world.Watching = "", true
	if t.inode.IsDirectory() {
		instance.Watches[t.File.ID()] = t.File.Path
	}
	if err := c.StirAll(); err != nil {
		_, _ = unix.InotifyRmWatch(own, uint32(watch)) // it has just been added
		return done(err)
	}
	return result(watch, nil)
}
