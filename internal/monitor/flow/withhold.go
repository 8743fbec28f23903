package flow

import (
	"cmp"

	"golang.org/x/sys/unix"

	"ixlab/internal/monitor/object"
	"ixlab/internal/monitor/rule"
	"ixlab/pkg/check"
)

// StaysFrozen gives the caller its role in the program that it has just loaded, and
// reports whether it is to be frozen there. The first process is, under --withhold, or in
// its first program if frozenByFlag. So is what a wrapper starts on the session's own standard output.
func (a *Act) StaysFrozen(program *object.Object, frozenByFlag bool) bool {
	p, before := a.P, a.P.Role
	frozen := p == a.world.Root && (frozenByFlag && !p.Began || a.terms.Withhold) || before.Wraps() && a.world.InFront(p)
	p.Standing = object.Standing{}
	if frozen && a.terms.Withhold {
		p.Role = before.FrozenIn(rule.LauncherAt(program.Disk.Path), p.Loading.Script)
	}
	return frozen
}

// Withholds reports whether the caller is to be told that e is above it, rather than to rise.
func (a *Act) Withholds(e *object.Entry) bool {
	p, o := a.P, e.In
	if e.HearsOutside() && (o.Serial == 0 || !e.Socket.Datagram()) { // the session may send to a UDP socket too
		return false
	}
	stream := e.FileType == unix.S_IFIFO || o.Serial != 0 && (e.Socket != nil || o.Settings != nil)
	if !stream || !e.Readable || a.terms.Permissive || a.paths.Refresh(o) != nil {
		return false
	}
	d := e.View(a.world.Position(e.Description), AtPointer)
	return check.Withholds(&p.Process, &d, &o.File, p.Spoke || a.world.InFront(p))
}

// prepareNotices runs before a process first rises, and settles what will be
// said of each stream that it can write. Were that left until the write, a tool
// could spell its secret by which of its processes made it.
func (pl *Plan) prepareNotices(r object.Rise) {
	a, p, source := pl.act, r.Process, r.FromObject
	if !a.terms.Withhold || p.Label != a.terms.Label || source == nil {
		return
	}
	notice := source.Notice
	if source.Disk != nil && !a.reporter.LabelsChosen {
		notice = a.reporter.Notice(r)
	}
	a.family.Confirm(p, func(e *object.Entry) bool { return e.Writable })
	for _, e := range p.Files {
		if o := e.Out; e.Writable && o.Serial != 0 && o.Label.Leq(p.Label) {
			o.Notice = cmp.Or(o.Notice, notice)
		}
	}
}

// Withhold chooses the line that is read from e in place of its stream, and audits
// that the caller is not given the contents. It does so once for an open file.
func (a *Act) Withhold(e *object.Entry) error {
	if e.Withheld.Begun() {
		return nil
	}
	notice := "output withheld: " + cmp.Or(e.In.Notice, "a tool has used labelled data")
	if err := a.recordRefusal(e.In, notice, false); err != nil {
		return err
	}
	e.Withheld.Begin("labsh: " + notice + "\n")
	return nil
}

// KeepsStill reports whether o is a directory that may not rise, because the
// agent could then no longer go through it.
func (a *Act) KeepsStill(o *object.Object) bool {
	return a.terms.Withhold && !a.terms.DataOnly && o.IsDirectory() && !o.Disk.Newborn && !a.P.Label.Leq(a.terms.Label)
}
