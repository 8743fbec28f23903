package calls

// Calls that read or change an inode.

import (
	"cmp"
	"strings"

	"golang.org/x/sys/unix"

	"ixlab/internal/audit"
	"ixlab/internal/kernel"
	"ixlab/internal/monitor/hold"
	"ixlab/internal/monitor/object"
	"ixlab/internal/monitor/resolve"
	"ixlab/internal/monitor/rule"
	"ixlab/internal/state"
	"ixlab/pkg/check"
	"ixlab/pkg/label"
)

const lookupFlags = unix.AT_SYMLINK_NOFOLLOW | unix.AT_EMPTY_PATH

// on returns a handler that finds a call's file and passes it to do, with the
// position of the next argument. Flags beyond lookupFlags and extra are invalid.
func on(name operand, extra int, do func(c *call, t *target, next int) answer) handler {
	return func(c *call) answer {
		if c.flagsOf(name)&^(lookupFlags|extra) != 0 {
			return done(unix.EINVAL)
		}
		t, err := c.target(name)
		if err != nil {
			return done(err)
		}
		return do(c, &t, name.rest())
	}
}

const statFlags = unix.AT_NO_AUTOMOUNT | unix.AT_STATX_FORCE_SYNC | unix.AT_STATX_DONT_SYNC

// reveal is R, and then gives the caller what has been read of an inode.
// Whoever raised the file before that was read has had to wait for this monitor.
func (c *call) reveal(t *target, addr uint64, data []byte, err error) error {
	if err == nil {
		err = c.examine(t)
	}
	if err != nil {
		return err
	}
	return c.store(addr, data)
}

func doStat(c *call, t *target, next int) answer {
	if err := c.statMask(t); err != nil {
		return done(err)
	}
	var s unix.Stat_t
	twin, err := c.view().Twin(t.inLevels())
	switch {
	case err != nil:
	case twin != nil:
		err = t.File.Refresh()
		seen := t.File.Stat
		c.view().Overlay(&seen, t.inLevels(), twin)
		s = kernel.StatOf(&seen)
	case t.entry == nil: // its path has just been traced
		seen := t.File.Stat
		c.renumber(&seen, t)
		s = kernel.StatOf(&seen)
	default:
		err = c.tracer.Fstat(t.File.FD, &s)
	}
	return done(c.reveal(t, c.args[next], kernel.Bytes(&s), err))
}

func doStatx(c *call, t *target, next int) answer {
	if err := c.statMask(t); err != nil {
		return done(err)
	}
	var s unix.Statx_t
	twin, err := c.view().Twin(t.inLevels())
	if err == nil {
		err = c.hold.Statx(t.File, c.int(next)&statFlags, c.int(next+1), &s)
	}
	if err == nil && twin != nil {
		c.view().Overlay(&s, t.inLevels(), twin)
	}
	c.renumber(&s, t)
	return done(c.reveal(t, c.args[next+2], kernel.Bytes(&s), err))
}

// sysFstat can be left to the kernel, as its arguments are all in registers,
// unless the caller's level has a say.
func sysFstat(c *call) answer {
	e, err := c.entry(c.int(0))
	if err != nil {
		return done(err)
	}
	if c.view().Merges(e) {
		t, err := c.targetOpen(c.int(0), true)
		if err != nil {
			return done(err)
		}
		return doStat(c, &t, 1)
	}
	c.T.Flight.Reads = e.Inode
	return unless(c.examine(&target{inode: e.Inode, entry: e}))
}

func doStatfs(c *call, t *target, next int) answer {
	s, err := c.hold.Statfs(t.File)
	if err != nil {
		return done(err)
	}
	return done(c.store(c.args[next], kernel.Bytes(&s)))
}

// accesses returns the handler of an access call, which without AT_EACCESS
// traces the path and tests the file as the real user.
func accesses(name operand) handler {
	test := on(name, unix.AT_EACCESS, func(c *call, t *target, next int) answer {
		if c.view().Governs(&t.File.Stat) {
			if err := c.seenInLevel(t); err != nil {
				return done(err)
			}
		}
		if err := c.tracer.AccessFile(c.T.Creds, t.File, c.int(next)); err != nil {
			return done(err)
		}
		return done(c.accessRuled(t, c.int(next)))
	})
	return func(c *call) answer {
		own := c.T.Creds
		c.incurious = true
		if c.flagsOf(name)&unix.AT_EACCESS == 0 && (own.User.Real != own.User.FS || own.Group.Real != own.Group.FS) {
			c.T.Creds = own.ForAccess()
			defer func() { c.T.Creds = own }()
		}
		return test(c)
	}
}

func readlinks(name operand) handler {
	return func(c *call) answer {
		size := c.int(name.rest() + 1)
		if size <= 0 {
			return done(unix.EINVAL)
		}
		at, path, err := c.nameOf(name)
		if err != nil {
			return done(err)
		}
		text, err := c.readlink(at, path)
		if err != nil {
			return done(err)
		}
		return c.storeResult(c.args[name.rest()], []byte(text[:min(size, len(text))]))
	}
}

// readlink needs no R of its own: a link's label is that of its directory.
func (c *call) readlink(at int, path string) (string, error) {
	if path == "" && at != unix.AT_FDCWD {
		fd, err := c.tracer.Borrow(c.T.Task, at)
		if err != nil {
			return "", err
		}
		f, _, err := c.hold.FileAt(fd)
		if err != nil || f.Type() != unix.S_IFLNK || c.paths.InProc(f) {
			return "", unix.ENOENT
		}
		if err := c.walker().VisitAbove(f); err != nil {
			return "", err
		}
		return kernel.Readlink(fd, "")
	}
	if err := c.walker().NotALink(path); err != nil {
		return "", err
	}
	c.incurious = !c.Audits(audit.Inodes)
	t, err := c.targetAt(at, path, resolve.NoFollow)
	if err != nil {
		return "", err
	}
	if t.File.Type() != unix.S_IFLNK {
		return "", unix.EINVAL
	}
	if err := c.AuditUse(audit.Inodes, t.inode); err != nil {
		return "", err
	}
	text, err := c.walker().LinkText(&t.Place)
	if err != nil || !t.Dir.Proc {
		return text, err
	}
	if err := c.Retrieve(t.inode); err != nil || !strings.HasPrefix(text, "/") {
		return text, err
	}
	err = c.walker().RevealPath(text) // which may change the level
	return c.view().Shown(text), err
}

// change is W, and then does the change with the caller's rights.
func (c *call) change(t *target, do func(fd int) error) answer {
	if err := c.alter(t); err != nil {
		return done(err)
	}
	return c.apply(t, do)
}

// apply makes a change that has been allowed, so do must use nothing of c or t: it may be an errand.
// A raised caller's never is, since the file's label could be lowered before the change arrives.
func (c *call) apply(t *target, do func(fd int) error) answer {
	if !c.hold.WouldSend(t.File) || c.P.Label != label.Bottom && !c.wait.changing {
		return done(c.asCaller(func() error { return do(t.File.FD) }))
	}
	c.listener.Pin(c.id)
	c.wait.changing = true
	errand := hold.Errand{Kind: hold.Change, As: hold.AsCaller}
	return done(c.hold.Send(errand, t.File, func(own *state.File) hold.Outcome { return hold.Outcome{Err: do(own.FD)} }).Err)
}

func doChmod(c *call, t *target, next int) answer {
	if kept, err := c.maskHasMode(t, uint32(c.args[next])); kept || err != nil {
		return done(err)
	}
	if err := c.alter(t); err != nil {
		return done(err)
	}
	c.paths.ForgetDirectories()
	return done(c.dir.WithModes(func() error {
		return c.asCaller(func() error { return unix.Chmod(t.path(), uint32(c.args[next])) })
	}))
}

func doChown(c *call, t *target, next int) answer {
	user, group := c.int(next), c.int(next+1)
	if err := cmp.Or(c.hold.Examine(t.File), c.hold.Freshen(t.File)); err != nil {
		return done(err)
	}
	s := &t.File.Stat
	request := check.ChownRequest{
		SetID:        s.Mode&(unix.S_ISUID|unix.S_ISGID) != 0 && t.File.Type() != unix.S_IFDIR,
		ChangesOwner: user != -1 && uint32(user) != s.Uid || group != -1 && uint32(group) != s.Gid,
		Unlabelled:   t.inode.Label == label.Bottom && c.P.Label == label.Bottom,
	}
	if err := c.Verdict(check.Chown(&c.P.Process, request), "give away", t.inode); err != nil {
		return done(err)
	}
	return c.change(t, func(fd int) error { return unix.Fchownat(fd, "", user, group, unix.AT_EMPTY_PATH) })
}

// setsTimes returns the handler of a call of the utime family, whose null path
// means its descriptor. read converts the times to the form of utimensat.
func setsTimes(name operand, read func(c *call, addr uint64) ([2]unix.Timespec, error)) handler {
	next := name.rest()
	do := func(c *call, t *target, _ int) answer {
		if err := c.targetMask(t, true); err != nil {
			return done(err)
		}
		var times []unix.Timespec
		if c.args[next] != 0 {
			given, err := read(c, c.args[next])
			if err != nil {
				return done(err)
			}
			times = given[:]
		} else if t.File.Type() == unix.S_IFCHR && c.allows(t.File, check.MayWrite) { // touch /dev/null
			if err := c.alterLabel(t); err != nil {
				return done(err)
			}
			return done(c.asCaller(func() error { return unix.UtimesNanoAt(unix.AT_FDCWD, t.path(), nil, 0) }))
		} else {
			c.rules().Redate(t.File)
		}
		return c.change(t, func(fd int) error { return unix.UtimesNanoAt(unix.AT_FDCWD, kernel.FDPath(fd), times, 0) })
	}
	named, open := on(name, 0, do), on(byFD(0), 0, do)
	return func(c *call) answer {
		if name.dir != none && c.args[name.path] == 0 && c.int(name.dir) != unix.AT_FDCWD {
			return open(c)
		}
		return named(c)
	}
}

func readTimespecs(c *call, addr uint64) (times [2]unix.Timespec, err error) {
	err = c.load(addr, kernel.Bytes(&times))
	return times, err
}

func doTruncate(c *call, t *target, next int) answer {
	if t.File.Type() == unix.S_IFREG {
		if rule.ControlsKernel(t.File, t.inode) {
			return done(unix.EPERM)
		}
		if err := c.tracer.AccessFile(c.T.Creds, t.File, unix.W_OK); err != nil {
			return done(err)
		}
		if err := c.mayTouch(t, check.MayWrite, "truncate"); err != nil {
			return done(err)
		}
		if err := c.Exclusive(&object.Description{ID: t.File.ID(), In: t.inode}); err != nil {
			return done(err)
		}
		if err := c.Verdict(check.Overwrite(&t.inode.File), "truncate", t.inode); err != nil {
			return done(err)
		}
		if err := c.alterLabel(t); err != nil {
			return done(err)
		}
	}
	size := int64(c.args[next])
	return c.apply(t, func(fd int) error { return unix.Truncate(kernel.FDPath(fd), size) })
}
