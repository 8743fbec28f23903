// Package courier writes a message about a process to that process's standard error, as a write of the process's own.
package courier

import (
	"golang.org/x/sys/unix"

	"ixlab/internal/kernel"
	"ixlab/internal/monitor/confine"
	"ixlab/internal/monitor/explain"
	"ixlab/internal/monitor/fdtable"
	"ixlab/internal/monitor/flow"
	"ixlab/internal/monitor/hold"
	"ixlab/internal/monitor/object"
	"ixlab/internal/monitor/tracee"
)

// A Courier is the session's explain.Courier.
type Courier struct {
	*flow.Engine
	Tracer    *tracee.Tracer
	Tables    *fdtable.Tables
	Rules     *confine.Keeper
	HasAgents bool // the session runs coding agents, which draw on the user's terminal
}

// Tell never waits: a line for which there is no room is not delivered.
func (c Courier) Tell(p *object.Process, line []byte, labshs *object.Object) (explain.Delivery, error) {
	t := p.LiveThread()
	if t == nil {
		return explain.Undelivered, nil
	}
	e, err := c.Tables.EntryOf(t, unix.Stderr)
	if err != nil || !e.Writable {
		return explain.Undelivered, nil
	}
	own, err := c.Tracer.BorrowIf(t.Task, unix.Stderr, e.ID)
	switch {
	case err != nil, c.isDrawnOn(e, own):
		return explain.Undelivered, nil
	case labshs != nil && e.Out.Key() == labshs.Key():
		return explain.IsLabshs, nil
	case e.Socket != nil && (e.Socket.Family != unix.AF_UNIX || e.Socket.Datagram()): // a send there has checks of its own
		return explain.Undelivered, nil
	case e.FileType == unix.S_IFCHR && e.Out.Kind != object.KindTerminal:
		return explain.Undelivered, nil
	}
	if err = c.write(t, e, own, line); hold.Again(err) {
		return explain.Undelivered, err
	} else if err == nil {
		return explain.Delivered, nil
	}
	// A named session has no standard error of its own on which to say that there is a message.
	if v := p.Visit; v != nil && e.Out.Exit != nil && !p.Label.Leq(e.Out.Ceiling) && !v.ToldVaguely {
		v.ToldVaguely = true
		_ = put(e, own, explain.Unshowable()) // there is nowhere else to say it
	}
	return explain.Undelivered, nil
}

// isDrawnOn reports whether e is the user's terminal, and an agent or another full-screen program has it.
func (c Courier) isDrawnOn(e *object.Entry, own int) bool {
	if e.Out.Exit == nil || e.Out.Kind != object.KindTerminal {
		return false
	}
	modes, err := unix.IoctlGetTermios(own, unix.TCGETS)
	return c.HasAgents || err == nil && modes.Lflag&unix.ICANON == 0
}

func (c Courier) write(t *object.Thread, e *object.Entry, own int, line []byte) error {
	a := c.NewAct(t, t.Process, "write")
	a.Quiet, a.Strict = true, true
	if e.Socket == nil && a.P.Rules != nil {
		if err := c.Rules.For(&a).Transfer(e, unix.Stderr, true); err != nil {
			return err
		}
	}
	if err := a.WriteMessage(e); err != nil {
		return err
	}
	return put(e, own, line)
}

// put writes to e, which the monitor has as own, without waiting.
func put(e *object.Entry, own int, line []byte) (err error) {
	switch {
	case e.Socket != nil:
		err = unix.Send(own, line, unix.MSG_DONTWAIT|unix.MSG_NOSIGNAL)
	case e.FileType == unix.S_IFREG:
		_, err = unix.Write(own, line)
	default:
		_, err = kernel.WritePipe(own, line)
	}
	return err
}
