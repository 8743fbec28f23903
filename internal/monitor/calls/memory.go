package calls

// Mappings and other shared memory.

import (
	"slices"
	"strconv"

	"golang.org/x/sys/unix"

	"ixlab/internal/kernel"
	"ixlab/internal/monitor/flow"
	"ixlab/internal/monitor/object"
	"ixlab/pkg/check"
)

// sysMmap is not trapped for private anonymous memory, nor for a free process's private mappings.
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
	case e.Zero && shared && e.Readable:
		return c.shareMemory()
	case !e.Readable && !e.Writable:
		return done(unix.EBADF)
	case !e.Readable || writes && shared && !e.Writable || e.FileType == unix.S_IFDIR || e.FileType == unix.S_IFIFO || c.args[1] == 0:
		return proceed // the kernel refuses it
	case e.In.Proc != nil:
		return done(unix.ENODEV)
	}
	c.world.RecallTrapped(c.T, func(t *object.Thread) bool { return t.Flight.ReadsProc() != nil && t.Flight.ReadsProc().Paths })
	if _, err := c.read(fd, flow.AtOffset); err != nil {
		return done(err)
	}
	mp := object.Mapping{Object: e.In, Inode: e.ID.Ino}
	mp.KeepsWriter = e.Writable || c.P.Space.Mappings[e.In.Key()].KeepsWriter
	if shared && e.Writable {
		mp.Access = object.MapsDormant
		if err := c.mayMove(e, fd, true); err != nil { // mprotect names no descriptor
			return done(err)
		}
		if mp.Object, err = c.pin(e.Out); err != nil {
			return done(err)
		}
	}
	if writes && shared {
		mp.Access = object.MapsWrite
		if _, err = c.overwrite(fd); err == nil {
			_, err = c.write(fd, flow.AtOffset)
		}
	}
	c.addMapping(mp, err == nil)
	return unless(err)
}

// pin returns a copy of o with a handle that lasts as long as a mapping needs
// it. Being O_PATH, the handle keeps no lock and does not count as a writer.
func (sv *Server) pin(o *object.Object) (*object.Object, error) {
	if o.Disk == nil {
		return o, nil
	}
	fd, err := sv.labels.Handle(o)
	if err != nil {
		return nil, err
	}
	pinned := *o
	pinned.Disk = new(*o.Disk)
	pinned.Disk.Holder = nil
	pinned.Disk.FD, err = unix.Openat(sv.hold.OwnFDs, strconv.Itoa(fd), unix.O_PATH|unix.O_CLOEXEC, 0)
	return &pinned, err
}

// addMapping records mp if it is wanted, and not covered by an earlier one.
func (c *call) addMapping(mp object.Mapping, wanted bool) {
	s := c.P.Space
	c.family.Limit(s)
	if mp.Access == object.MapsDormant { // an mprotect under way could wake it unchecked
		c.world.RecallTrapped(c.T, func(t *object.Thread) bool { return t.Process.Space == s && t.Flight.Protects })
	}
	if old, ok := s.Mappings[mp.Object.Key()]; wanted && (!ok || old.Access <= mp.Access) {
		s.Put(mp)
	} else if d := mp.Pinned(); d != nil {
		unix.Close(d.FD)
	}
}

// shareMemory records memory that the caller's future children will share.
func (c *call) shareMemory() answer {
	s := c.P.Space
	c.world.RecallTrapped(c.T, func(t *object.Thread) bool { return t.Process.Space == s && t.Flight.Forks })
	// One object stands for all that has been mapped since the last fork.
	if s.OwnShared == nil || s.Mappings[s.OwnShared.Key()].Object == nil {
		s.OwnShared = c.world.Loose("memory", "shared memory")
		s.OwnShared.Label = c.P.Label
		c.addMapping(object.Mapping{Object: s.OwnShared, Access: object.MapsWrite}, true)
	}
	c.T.Flight.Maps = true
	return proceed
}

// sysMprotect is trapped if it makes memory writable. So is the madvise that
// punches holes in a file, which needs only a mapping that could be.
func sysMprotect(c *call) answer {
	s := c.P.Space
	c.T.Flight.Protects = true
	var dormant []object.Mapping
	for _, mp := range s.Mappings {
		if mp.Access == object.MapsDormant {
			dormant = append(dormant, mp)
		}
	}
	if dormant == nil {
		return proceed
	}
	regions, ok := c.family.Regions(s)
	// Another thread could move any mapping into the range.
	anywhere := len(c.P.Threads) > 1 || len(s.Processes) > 1
	start := kernel.Untagged(c.args[0])
	for _, mp := range dormant {
		if ok && !slices.ContainsFunc(regions, func(r kernel.Region) bool {
			return r.Shared && mp.ShownAs(r) && (anywhere || r.End > start && r.Start-min(r.Start, start) < c.args[1])
		}) {
			continue
		}
		if err := c.paths.Refresh(mp.Object); err != nil {
			return done(err)
		}
		if err := c.Verdict(check.Overwrite(&mp.Object.File), "overwrite", mp.Object); err != nil {
			return done(err)
		}
		if err := c.Assign(mp.Object); err != nil {
			return done(err)
		}
		mp.Access = object.MapsWrite
		s.Put(mp)
	}
	return proceed
}

// sysPublicIPC is a write to System V or POSIX IPC. To take a message is one too.
func sysPublicIPC(c *call) answer {
	c.T.Flight.Writes, c.blocker.Always = c.world.IPC, c.number == unix.SYS_MQ_TIMEDSEND || c.number == unix.SYS_MQ_TIMEDRECEIVE
	pl := c.NewPlan()
	return unless(pl.Assign(c.world.IPC, "write to"))
}

func sysMqOpen(c *call) answer {
	c.mayGain()
	return sysPublicIPC(c)
}
