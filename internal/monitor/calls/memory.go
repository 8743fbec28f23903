package calls

// Mappings and other shared memory.

import (
	"golang.org/x/sys/unix"

	"ixlab/internal/kernel"
	"ixlab/internal/monitor/flow"
	"ixlab/internal/monitor/memory"
	"ixlab/internal/monitor/object"
	"ixlab/internal/monitor/rule"
)

// sysMmap is not trapped for private anonymous memory, nor for a free process's private mappings.
func sysMmap(c *call) answer {
	writes, shared := c.int(2)&unix.PROT_WRITE != 0, c.int(3)&unix.MAP_SHARED != 0
	if c.int(3)&unix.MAP_ANONYMOUS != 0 {
		return unless(c.memory.Share(&c.Act))
	}
	fd := c.int(4)
	e, err := c.entry(fd)
	switch {
	case err != nil:
		return done(err)
	case e.Zero && shared && e.Readable:
		return unless(c.memory.Share(&c.Act))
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
		mp.Object, err = c.memory.Pin(e.Out)
		if err != nil {
			return done(err)
		}
	}
	if writes && shared {
		mp.Access = object.MapsWrite
		if _, err = c.overwrite(fd); err == nil {
			_, err = c.write(fd, flow.AtOffset)
		}
	}
	if err == nil {
		err = c.Witness.Mapping(c.P, mp)
	}
	c.memory.Record(c.T, mp, err == nil)
	return unless(err)
}

// sysMprotect is trapped if it makes memory writable. So is the madvise that
// punches holes in a file, which needs only a mapping that could be made writable.
func sysMprotect(c *call) answer {
	return unless(c.memory.MakeWritable(&c.Act, kernel.Untagged(c.args[0]), c.args[1]))
}

func sysShmget(c *call) answer {
	return result(c.memory.Get(&c.Act, memory.Request{Key: c.int(0), Size: c.args[1], Flags: c.int(2)}, c.run))
}

func sysShmat(c *call) answer {
	return c.runUnless(c.memory.Attach(&c.Act, c.int(0), c.int(2)&unix.SHM_RDONLY == 0))
}

func sysShmctl(c *call) answer {
	switch id, command := c.int(0), c.int(1); {
	case command == unix.IPC_STAT:
		d, err := c.memory.Stat(&c.Act, id)
		if d == nil {
			return unless(err)
		}
		return done(c.store(c.args[2], kernel.Bytes(d)))
	case command == unix.IPC_RMID:
		return doneOrProceed(c.memory.Remove(&c.Act, id))
	case rule.ListsSegments(command):
		return proceed
	}
	return sysPublicIPC(c)
}

// sysPublicIPC is a write to System V or POSIX IPC. To take a message is one too.
func sysPublicIPC(c *call) answer {
	c.blocker.Always = c.number == unix.SYS_MQ_TIMEDSEND || c.number == unix.SYS_MQ_TIMEDRECEIVE
	return unless(c.ChangeIPC())
}

func sysMqOpen(c *call) answer {
	c.mayGain()
	return sysPublicIPC(c)
}
