package monitor

import (
	"strconv"
	"strings"

	"golang.org/x/sys/unix"

	"ixlab/internal/kernel"
	"ixlab/pkg/check"
	"ixlab/pkg/state"
)

// sysInotifyAddWatch makes a standing flow from a directory, whose names the
// events carry, to the instance. Reading the events is then an ordinary read.
func sysInotifyAddWatch(c *call) answer {
	mask, name := uint32(c.args[2]), byPath(1)
	if mask&unix.IN_DONT_FOLLOW != 0 {
		name.end = noFollow
	}
	e, err := c.entry(c.int(0))
	if err != nil {
		return done(err)
	}
	instance := e.in
	if instance.watches == nil {
		return done(unix.EINVAL)
	}
	t, err := c.target(name)
	if err != nil {
		return done(err)
	}
	file := t.inode.File
	file.Blind = file.Blind && !c.m.DataOnly
	after, refusal := check.Read(&c.p.Process, &check.Descriptor{}, &file)
	if err := c.verdict(refusal, "watch", t.inode); err != nil {
		return done(err)
	}
	if err := c.raiseObject(instance, after.Process); err != nil {
		return done(err)
	}
	own, err := c.m.borrow(c.t, c.int(0))
	if err != nil {
		return done(err)
	}
	if !c.m.DataOnly { // a higher process could spell with the files that it only reads
		mask = mask&^(unix.IN_OPEN|unix.IN_ACCESS|unix.IN_CLOSE_NOWRITE) | unix.IN_UNMOUNT
	}
	var watch int
	err = c.asCaller(func() (err error) {
		watch, err = unix.InotifyAddWatch(own, t.path(), mask&^unix.IN_DONT_FOLLOW)
		return err
	})
	if err != nil || !t.inode.isDirectory() && c.m.DataOnly {
		return result(watch, err)
	}
	instance.watches[t.file.ID()], c.m.watching = "", true
	if t.inode.isDirectory() {
		instance.watches[t.file.ID()] = t.file.Path
	}
	pl := plan{call: c}
	pl.stirAll()
	if err := pl.commit(); err != nil {
		_, _ = unix.InotifyRmWatch(own, uint32(watch)) // it has just been added
		return done(err)
	}
	return result(watch, nil)
}

// stillWatches asks the kernel whether p's instance fd has a watch on a
// directory, and forgets the watch if not.
func (m *monitor) stillWatches(p *process, fd int, id state.ID) bool {
	info, err := kernel.ReadFile(kernel.ProcPath(p.pid, "fdinfo/"+itoa(fd)))
	if err != nil || strings.Contains(info, " ino:"+strconv.FormatUint(id.Ino, 16)+" ") {
		return true
	}
	if e := p.files[fd]; e != nil {
		delete(e.in.watches, id)
	}
	return false
}
