package calls

// The working directory and the umask.

import (
	"strconv"

	"golang.org/x/sys/unix"

	"ixlab/internal/audit"
	"ixlab/internal/kernel"
	"ixlab/internal/monitor/execve"
)

// sysChdir is made by the kernel, which traces the path again. Wherever that
// leads is checked afterwards, and at every later use.
func sysChdir(c *call) answer {
	t, err := c.target(byPath(0))
	if err != nil {
		return done(err)
	}
	if _, err := c.walker().Enter(t.File.FD); err != nil {
		return done(err)
	}
	if t.ThroughLevel {
		return c.reissue(&t, true, unix.SYS_FCHDIR, [6]uint64{})
	}
	if c.moveTo() == nil {
		fd, err := c.family.WorkingDirectory(c.T)
		var now unix.Stat_t
		if err == nil && (unix.Fstat(fd, &now) != nil || now.Dev != t.File.ID().Dev || now.Ino != t.File.ID().Ino) {
			_, err = c.walker().Enter(fd)
		}
		if err != nil {
			c.abort(execve.ErrSwapped)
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
	c.P.Tune()
	c.family.DropWorkingDirectory()
	c.T.FS.Directory = nil
	return err
}

func sysGetcwd(c *call) answer {
	fd, err := c.family.WorkingDirectory(c.T)
	if err != nil {
		return done(err)
	}
	if _, err := kernel.Readlink(c.hold.OwnFDs, strconv.Itoa(fd)); err != nil {
		return done(err)
	}
	f, _, err := c.hold.FileAt(fd)
	if err != nil {
		return done(err)
	} else if f.Stat.Nlink == 0 {
		return done(unix.ENOENT)
	}
	if err := c.walker().RevealPath(f.Path); err != nil {
		return done(err)
	}
	shown := c.view().Shown(f.Path)
	if uint64(len(shown)) >= c.args[1] {
		return done(unix.ERANGE)
	}
	return c.storeResult(c.args[0], append([]byte(shown), 0))
}

func sysUmask(c *call) answer {
	if err := c.AuditSelf(audit.UArea); err != nil {
		return done(err)
	}
	old := c.T.FS.Umask
	c.T.FS.Umask = c.int(0) & 0o777
	return result(old, nil)
}
