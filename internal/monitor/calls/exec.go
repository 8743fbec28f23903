package calls

import (
	"errors"

	"golang.org/x/sys/unix"

	"ixlab/internal/monitor/execve"
	"ixlab/internal/monitor/hold"
	"ixlab/internal/monitor/object"
	"ixlab/internal/monitor/resolve"
	"ixlab/internal/state"
	"ixlab/internal/wire"
)

func executes(name operand) handler {
	return func(c *call) answer {
		const checkOnly = 0x10000 // AT_EXECVE_CHECK
		flags := c.flagsOf(name)
		if flags&^(lookupFlags|checkOnly) != 0 {
			return done(unix.EINVAL)
		}
		at, given, err := c.nameOf(name)
		if err == nil && given == "" && flags&unix.AT_EMPTY_PATH == 0 {
			err = unix.ENOENT
		}
		if err == nil && execve.UsesDescriptor(at, given) {
			_, err = c.entry(at)
		}
		if err != nil {
			return done(err)
		}
		l, err := c.exec().Vet(at, given, flags)
		if err != nil {
			return done(err)
		}
		if a, ok := c.execInLevel(name, at, given); ok {
			return a
		}
		l.MeantToDrop = c.args[3] == wire.MeantToDrop
		c.exec().Begin(l)
		return proceed
	}
}

// JudgeExec judges the program that a stopped process has just loaded, and kills
// the process if it may not run that. Its only error is hold.ErrBusy.
func (sv *Server) JudgeExec(t *object.Thread) error {
	c := &call{Server: sv, Act: sv.engine.NewAct(t, t.Process, "execve")}
	announced, err := c.exec().Finish()
	if errors.Is(err, hold.ErrBusy) {
		return err
	}
	if announced {
		c.FlushMessages() // ahead of the program's own output
	}
	c.P.Loading = nil
	if err != nil {
		c.abort(err)
	}
	return nil
}

// NoteBaseline records the state that the first process begins with.
func (sv *Server) NoteBaseline(pid int) error { return sv.loader.NoteBaseline(pid) }

func (c *call) exec() execve.Judge { return c.loader.For(&c.Act, execCaller{c}) }

func (c *call) interpreter(t *target) (string, error) { return c.exec().Interpreter(t.File, t.inode) }

// An execCaller is a call as an execve.Caller.
type execCaller struct{ *call }

func (c execCaller) Find(at int, name string, flags int) (*state.File, *object.Object, error) {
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
	return t.File, t.inode, err
}
