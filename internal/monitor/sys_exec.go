package monitor

// The monitor cannot exec for a caller. So execve is judged twice: before, to
// refuse what can be refused cleanly; and at the exec stop, on what the kernel
// really loaded, when the only way to refuse is to kill (exec.go).

import (
	"bytes"
	"cmp"
	"strings"

	"golang.org/x/sys/unix"

	"ixlab/internal/audit"
	"ixlab/pkg/check"
	"ixlab/pkg/label"
)

// loading is an execve that has been let through. Its caller is not raised by
// what it names: after vfork that would raise the parent too.
type loading struct {
	name    string    // as the kernel will record it
	sources []*object // the labelled directories, scripts and programs on the way
	script  bool      // an untrusted script chose the program
	done    bool      // the new program is in place, and waits to be judged
}

// add is R in the process that the exec will make.
func (l *loading) add(c *call, o *object, verb string) error {
	if o.Label == label.Bottom && !o.Sealed {
		return nil
	}
	_, _, refusal := check.Exec(&c.p.Process, check.Image{File: &o.File})
	if err := c.verdict(refusal, verb, o); err != nil {
		return err
	}
	if o.disk != nil && c.audits(audit.Changes) {
		o = &object{File: o.File, kind: o.kind, name: o.name, identity: c.m.identity(o)}
	}
	l.sources = append(l.sources, o)
	return nil
}

func executes(name operand) handler {
	return func(c *call) answer {
		at, given, err := c.nameOf(name)
		if err != nil {
			return done(err)
		}
		l := &loading{name: given}
		if at != unix.AT_FDCWD && !strings.HasPrefix(given, "/") {
			l.name = strings.TrimSuffix("/dev/fd/"+itoa(at)+"/"+given, "/")
			if strings.HasSuffix(given, "/") {
				l.name += "/"
			}
			if _, err := c.entry(at); err != nil {
				return done(err)
			}
		}
		if !c.p.began && c.m.Script != "" {
			if err := c.vetProgram(l, unix.AT_FDCWD, c.m.Script, 0); err != nil {
				return done(err)
			}
		}
		if err := c.vetProgram(l, at, given, c.flagsOf(name)); err != nil {
			// The failure tells what is not in a directory.
			for _, o := range l.sources {
				if o.kind == "directory" && !isRefused(err) && !again(err) {
					err = cmp.Or(c.visit(o), err)
				}
			}
			return done(err)
		}
		p := c.p
		c.m.recall(c.t, func(t *thread) bool {
			f := &t.flight
			return f.readsProc() != nil && f.readsProc().process == p ||
				f.writes != nil && f.writes.proc != nil && f.writes.proc.process == p
		})
		p.loading, c.t.flight.execs = l, true
		return proceed
	}
}

// mostInterpreters is how deep the kernel lets scripts nest.
const mostInterpreters = 5

// vetProgram checks the program, and the interpreters that #! lines name.
func (c *call) vetProgram(l *loading, at int, name string, flags int) error {
	c.deferred = l
	defer func() { c.deferred = nil }()
	var t target
	var err error
	switch {
	case name == "" && flags&unix.AT_EMPTY_PATH != 0:
		if t, err = c.targetOpen(at, true); err == nil && t.entry.under != nil {
			err = c.visit(t.entry.under)
		}
	case flags&unix.AT_SYMLINK_NOFOLLOW != 0:
		t, err = c.targetAt(at, name, noFollow)
	default:
		t, err = c.targetAt(at, name, follow)
	}
	for range mostInterpreters + 1 {
		if err != nil {
			return err
		}
		if t.file.Type() == unix.S_IFLNK {
			return unix.ELOOP
		}
		if t.file.Type() != unix.S_IFREG || c.access(c.t.creds, t.file.FD, unix.X_OK) != nil {
			return unix.EACCES
		}
		if err := l.add(c, t.inode, "run"); err != nil {
			return err
		}
		if name, err = c.interpreter(&t); err != nil || name == "" {
			return err
		}
		l.script = l.script || t.inode.disk == nil || (t.inode.Caps|t.inode.Lics)&t.inode.disk.info.Mask == 0
		t, err = c.targetAt(unix.AT_FDCWD, name, follow)
	}
	return unix.ELOOP
}

// interpreter returns the program that a script's first line names, or "".
func (c *call) interpreter(t *target) (string, error) {
	fd, err := c.m.keep(unix.Openat(c.m.ownFDs, itoa(t.file.FD), unix.O_RDONLY|unix.O_CLOEXEC, 0))
	if err == unix.EACCES {
		return "", c.forbid("run", t.inode, "the kernel hides the memory of a program that its user cannot read")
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
