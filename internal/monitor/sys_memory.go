package monitor

// Mappings and other shared memory.

import (
	"slices"

	"golang.org/x/sys/unix"

	"ixlab/internal/kernel"
	"ixlab/pkg/check"
)

// sysMmap is trapped for all but private anonymous memory.
func sysMmap(c *call) answer {
	writes, shared := c.int(2)&unix.PROT_WRITE != 0, c.int(3)&unix.MAP_SHARED != 0
	if c.int(3)&unix.MAP_ANONYMOUS != 0 {
		return c.shareMemory()
	}
	fd := c.int(4)
	e, err := c.entry(fd)
	switch {
	case err != nil:
		return done(err)
	case e.zero && shared:
		return c.shareMemory()
	case !e.readable && e.writable || writes && shared && !e.writable:
		return done(unix.EACCES)
	case e.fileType == unix.S_IFDIR || e.fileType == unix.S_IFIFO || e.in.proc != nil:
		return done(unix.ENODEV)
	}
	c.m.recall(c.t, func(t *thread) bool { return t.flight.readsProc() != nil && t.flight.readsProc().paths })
	if _, err := c.read(fd, atOffset); err != nil {
		return done(err)
	}
	mp := mapping{object: e.in, inode: e.id.Ino}
	mp.keepsWriter = e.writable || c.p.space.mappings[e.in.key()].keepsWriter
	if shared && e.writable {
		mp.access = mapsDormant
		if mp.object, err = c.m.pin(e.out); err != nil {
			return done(err)
		}
	}
	if writes && shared {
		mp.access = mapsWrite
		if _, err = c.overwrite(fd); err == nil {
			_, err = c.write(fd, atOffset)
		}
	}
	c.addMapping(mp, err == nil)
	return unless(err)
}

// pin returns a copy of o with a handle that lasts as long as a mapping needs
// it. Being O_PATH, the handle keeps no lock and does not count as a writer.
func (m *monitor) pin(o *object) (*object, error) {
	if o.disk == nil {
		return o, nil
	}
	fd, err := m.handle(o)
	if err != nil {
		return nil, err
	}
	pinned := *o
	pinned.disk = new(*o.disk)
	pinned.disk.holder = nil
	pinned.disk.FD, err = unix.Openat(m.ownFDs, itoa(fd), unix.O_PATH|unix.O_CLOEXEC, 0)
	return &pinned, err
}

// addMapping records mp if it is wanted, and not covered by an earlier one.
func (c *call) addMapping(mp mapping, wanted bool) {
	s := c.p.space
	if len(s.mappings) > max(s.pruneAt, 64) {
		c.m.prune(s)
	}
	if mp.access == mapsDormant { // an mprotect under way could wake it unchecked
		c.m.recall(c.t, func(t *thread) bool { return t.process.space == s && t.flight.protects })
	}
	if old, ok := s.mappings[mp.object.key()]; wanted && (!ok || old.access <= mp.access) {
		s.put(mp)
	} else if d := mp.pinned(); d != nil {
		unix.Close(d.FD)
	}
}

// shareMemory records memory that the caller's future children will share.
func (c *call) shareMemory() answer {
	s := c.p.space
	c.m.recall(c.t, func(t *thread) bool { return t.process.space == s && t.flight.forks })
	// One object stands for all that has been mapped since the last fork.
	if s.ownShared == nil || s.mappings[s.ownShared.key()].object == nil {
		s.ownShared = c.m.loose("memory", "shared memory")
		s.ownShared.Label = c.p.Label
		c.addMapping(mapping{object: s.ownShared, access: mapsWrite}, true)
	}
	c.t.flight.maps = true
	return proceed
}

// sysMprotect is trapped if it makes memory writable. So is the madvise that
// punches holes in a file, which needs only a mapping that could be.
func sysMprotect(c *call) answer {
	s := c.p.space
	c.t.flight.protects = true
	var dormant []mapping
	for _, mp := range s.mappings {
		if mp.access == mapsDormant {
			dormant = append(dormant, mp)
		}
	}
	if dormant == nil {
		return proceed
	}
	regions, ok := c.m.regions(s)
	// Another thread could move any mapping into the range.
	anywhere := len(c.p.threads) > 1 || len(s.processes) > 1
	start := kernel.Untagged(c.args[0])
	for _, mp := range dormant {
		if ok && !slices.ContainsFunc(regions, func(r kernel.Region) bool {
			return r.Shared && mp.shownAs(r) && (anywhere || r.End > start && r.Start-min(r.Start, start) < c.args[1])
		}) {
			continue
		}
		if err := c.m.refresh(mp.object); err != nil {
			return done(err)
		}
		if err := c.verdict(check.Overwrite(&mp.object.File), "overwrite", mp.object); err != nil {
			return done(err)
		}
		if err := c.assign(mp.object); err != nil {
			return done(err)
		}
		mp.access = mapsWrite
		s.put(mp)
	}
	return proceed
}

// sysPublicIPC is a write to System V or POSIX IPC. To take a message is one too.
func sysPublicIPC(c *call) answer {
	c.t.flight.writes, c.blocker.always = c.m.ipc, c.number == unix.SYS_MQ_TIMEDSEND || c.number == unix.SYS_MQ_TIMEDRECEIVE
	pl := plan{call: c}
	return unless(pl.assign(c.m.ipc, "write to"))
}

// sysShmat keeps the caller at bottom for as long as the segment is attached
// for writing, since a segment has no label to raise.
func sysShmat(c *call) answer {
	if c.int(2)&unix.SHM_RDONLY != 0 {
		return proceed
	}
	a := sysPublicIPC(c)
	c.addMapping(mapping{object: c.m.ipc, access: mapsWrite}, a.err == nil)
	return a
}
