package monitor

// The working directory and the umask.

import (
	"golang.org/x/sys/unix"

	"ixlab/internal/audit"
	"ixlab/internal/kernel"
)

// sysChdir is made by the kernel, which traces the path again. Wherever that
// leads is checked afterwards, and at every later use.
func sysChdir(c *call) answer {
	t, err := c.target(byPath(0))
	if err != nil {
		return done(err)
	}
	if _, err := c.enter(t.file.FD); err != nil {
		return done(err)
	}
	if c.moveTo() == nil {
		fd, err := c.m.workingDirectory(c.t)
		var now unix.Stat_t
		if err == nil && (unix.Fstat(fd, &now) != nil || now.Dev != t.file.ID().Dev || now.Ino != t.file.ID().Ino) {
			_, err = c.enter(fd)
		}
		if err != nil {
			c.abort(errSwapped)
		}
	}
	return answered
}

func sysFchdir(c *call) answer {
	_ = c.moveTo() // the caller has the error
	return answered
}

func (c *call) moveTo() error {
	_, err := c.run()
	c.p.tune()
	c.m.dropWorkingDirectory()
	c.t.fs.directory = nil
	return err
}

func sysGetcwd(c *call) answer {
	fd, err := c.m.workingDirectory(c.t)
	if err != nil {
		return done(err)
	}
	if _, err := kernel.Readlink(c.m.ownFDs, itoa(fd)); err != nil {
		return done(err)
	}
	f, _, err := c.m.fileAt(fd)
	if err != nil {
		return done(err)
	} else if f.Stat.Nlink == 0 {
		return done(unix.ENOENT)
	}
	if err := c.revealPath(f.Path); err != nil {
		return done(err)
	}
	if uint64(len(f.Path)) >= c.args[1] {
		return done(unix.ERANGE)
	}
	return c.storeResult(c.args[0], append([]byte(f.Path), 0))
}

func sysUmask(c *call) answer {
	if err := c.auditSelf(audit.UArea); err != nil {
		return done(err)
	}
	old := c.t.fs.umask
	c.t.fs.umask = c.int(0) & 0o777
	return result(old, nil)
}
