package flow

// A raised tool's output is muted, which is to say thrown away, where the agent could not go on if
// the place that it is written to rose: a file from which the agent collects it, or the stream of a
// shell that the agent keeps open. The place gets the line instead. How many lines it gets is up to
// the tool, as its exit status is, so this is done only under --flows data.

import (
	"golang.org/x/sys/unix"

	"ixlab/internal/kernel"
	"ixlab/internal/monitor/object"
	"ixlab/internal/monitor/withhold"
)

// Collects reports whether what a raised process writes through e would be muted.
// Once a kept shell has itself risen it can say nothing more, so its stream is left to rise and end.
func (a *Act) Collects(e *object.Entry) bool {
	shell := e.Collection.Shell
	kept := shell != nil && shell.KeptShell && !shell.Gone && shell.Label == a.terms.Label && !e.Collection.Inherited
	return (kept || e.Collection.AgentFile) && e.Writable && a.terms.DataOnly && !a.terms.Permissive
}

// Mutes reports whether the caller's write through e is to be thrown away.
func (a *Act) Mutes(e *object.Entry) bool {
	return a.Collects(e) && !a.P.Label.Leq(a.terms.Label) && a.paths.Refresh(e.Out) == nil && e.Out.Label.Leq(a.terms.Label)
}

// TellMuted writes the line through e, and audits that, unless the caller's rise has been told
// there already. fd is a copy of the descriptor. It does not wait, and can fail with EAGAIN.
func (a *Act) TellMuted(e *object.Entry, fd int) error {
	if a.P.Notice == nil { // it rose by an exec, or with another process
		a.P.Notice = new(withhold.Notice)
	}
	notice := a.P.Notice
	if !notice.Due(&e.Withheld) {
		return nil
	}
	write := kernel.WritePipe
	if e.FileType == unix.S_IFREG {
		write = unix.Write
	}
	if _, err := write(fd, []byte(lineFor(notice.Text))); err != nil {
		return err
	}
	notice.Told(&e.Withheld)
	return a.recordRefusal(e.Out, withheld(notice.Text), false)
}

// FindsEmpty reports whether the caller is the agent, and e a file above it that has no contents.
// Agents have a tool's shell leave such notes as its list of jobs, and fail if they cannot read them.
// Under --flows data a file's size carries no label, so the agent may be told that it is at the end.
func (a *Act) FindsEmpty(e *object.Entry) bool {
	o := e.In
	if !a.P.Role.IsAgent() || !a.terms.DataOnly || e.FileType != unix.S_IFREG || !e.Readable || o.Disk == nil ||
		a.paths.Refresh(o) != nil || o.Sealed || !o.Label.IsLattice() || o.Label.Leq(a.P.Label) {
		return false
	}
	var stat unix.Stat_t
	fd, err := a.labels.Handle(o)
	return err == nil && unix.Fstat(fd, &stat) == nil && stat.Size == 0
}
