package calls

// The monitor cannot exec for a caller. So execve is judged twice: before, to
// refuse what can be refused cleanly; and at the exec stop, on what the kernel
// really loaded, when the only way to refuse is to kill (exec.go).

import (
	"bytes"
	"cmp"
	"strconv"
	"strings"

	"golang.org/x/sys/unix"

	"ixlab/internal/monitor/explain"
	"ixlab/internal/monitor/hold"
	"ixlab/internal/monitor/object"
	"ixlab/internal/monitor/resolve"
	"ixlab/internal/monitor/rule"
	"ixlab/internal/wire"
	"ixlab/pkg/check"
)

func executes(name operand) handler {
	return func(c *call) answer {
		const checkOnly = 0x10000 // AT_EXECVE_CHECK
		if c.flagsOf(name)&^(lookupFlags|checkOnly) != 0 {
			return done(unix.EINVAL)
		}
		at, given, err := c.nameOf(name)
		if err == nil && given == "" && c.flagsOf(name)&unix.AT_EMPTY_PATH == 0 {
			err = unix.ENOENT
		}
		if err != nil {
			return done(err)
		}
		l := &object.Loading{Name: given, MeantToDrop: c.args[3] == wire.MeantToDrop}
		if at != unix.AT_FDCWD && !strings.HasPrefix(given, "/") {
			l.Name = strings.TrimSuffix("/dev/fd/"+strconv.Itoa(at)+"/"+given, "/")
			if strings.HasSuffix(given, "/") {
				l.Name += "/"
			}
			if _, err := c.entry(at); err != nil {
				return done(err)
			}
		}
		if !c.P.Began && c.first.Script != "" {
			if err := c.vetProgram(l, unix.AT_FDCWD, c.first.Script, 0); err != nil {
				return done(err)
			}
		}
		if err := c.vetProgram(l, at, given, c.flagsOf(name)); err != nil {
			// The failure tells what is not in a directory.
			for _, o := range l.Sources {
				if o.Kind == "directory" && !explain.IsRefused(err) && !hold.Again(err) {
					err = cmp.Or(c.Visit(o), err)
				}
			}
			return done(err)
		}
		if a, ok := c.execInLevel(name, at, given); ok {
			return a
		}
		p := c.P
		c.world.RecallTrapped(c.T, func(t *object.Thread) bool {
			f := &t.Flight
			return f.ReadsProc() != nil && f.ReadsProc().Process == p ||
				f.Writes != nil && f.Writes.Proc != nil && f.Writes.Proc.Process == p
		})
		if len(p.Threads) > 1 { // the caller may get another ID
			c.tracer.Untie()
		}
		p.Loading, c.T.Flight.Execs = l, true
		return proceed
	}
}

// mostInterpreters is how deep the kernel lets scripts nest.
const mostInterpreters = 5

// vetProgram checks the program, and the interpreters that #! lines name.
func (c *call) vetProgram(l *object.Loading, at int, name string, flags int) error {
	c.Deferred = l
	defer func() { c.Deferred = nil }()
	var t target
	var err error
	switch {
	case name == "" && flags&unix.AT_EMPTY_PATH != 0:
		if t, err = c.targetOpen(at, true); err == nil && t.entry.Under != nil {
			err = c.Visit(t.entry.Under)
		}
	case flags&unix.AT_SYMLINK_NOFOLLOW != 0:
		t, err = c.targetAt(at, name, resolve.NoFollow)
	default:
		t, err = c.targetAt(at, name, resolve.Follow)
	}
	for range mostInterpreters + 1 {
		if err != nil {
			return err
		}
		if t.File.Type() == unix.S_IFLNK {
			return unix.ELOOP
		}
		if t.File.Type() != unix.S_IFREG || c.tracer.Access(c.T.Creds, t.File.FD, unix.X_OK) != nil {
			return unix.EACCES
		}
		if err := c.mayTouch(&t, check.ReadOnly, "run"); err != nil {
			return err
		}
		if err := c.Loads(l, t.inode, "run"); err != nil {
			return err
		}
		if name, err = c.interpreter(&t); err != nil || name == "" {
			return err
		}
		l.Script = l.Script || t.inode.Disk == nil || (t.inode.Caps|t.inode.Lics)&t.inode.Disk.Info.Mask == 0
		t, err = c.targetAt(unix.AT_FDCWD, name, resolve.Follow)
	}
	return unix.ELOOP
}

// interpreter returns the program that a script's first line names, or "".
func (c *call) interpreter(t *target) (string, error) {
	fd, err := c.hold.Keep(unix.Openat(c.hold.OwnFDs, strconv.Itoa(t.File.FD), unix.O_RDONLY|unix.O_CLOEXEC, 0))
	if err == unix.EACCES {
		return "", c.Forbid(rule.Unreadable, t.inode)
	} else if err != nil {
		return "", err
	}
	var head [256]byte
	n, err := unix.Pread(fd, head[:], 0)
	line, script := bytes.CutPrefix(head[:max(n, 0)], []byte("#!"))
	if !script {
		return "", err
	}
	line = bytes.TrimLeft(line, " \t")
	if end := bytes.IndexAny(line, " \t\n\x00"); end >= 0 {
		line = line[:end]
	}
	return string(line), nil
}
