package flow

import (
	"cmp"
	"path"
	"slices"
	"strings"

	"golang.org/x/sys/unix"

	"ixlab/internal/monitor/object"
	"ixlab/internal/monitor/rule"
	"ixlab/internal/monitor/withhold"
	"ixlab/pkg/check"
)

// StaysFrozen gives the caller its role in the program that it has just loaded, and reports
// whether it is to be frozen there. The first process is, under --withhold, or in its first program
// if frozenByFlag. So is any that turns out to be the agent. operand is the program's first.
func (a *Act) StaysFrozen(program *object.Object, operand func() string, frozenByFlag bool) bool {
	p, before := a.P, a.P.Standing
	if !a.terms.Withhold {
		return a.world.IsFirst(p) && frozenByFlag && p.AwaitsProgram()
	}
	x := withhold.Exec{
		Program: withhold.Program{Path: program.Disk.Path, Kind: rule.LauncherAt(program.Disk.Path)},
		Script:  p.Loading.Script, Known: a.terms.Agents != nil, InFront: a.world.InFront(p), Spoke: before.AgentSpoke,
	}
	x.Named = x.Known && (a.namesAgent(p.Program) || x.Kind == withhold.Interpreter && a.namesAgent(operand()))
	p.Standing = object.Standing{Notice: before.Notice}
	if a.world.IsFirst(p) || p.Label == a.terms.Label && before.Role.LeadsToAgent(x) {
		p.Role = before.Role.FrozenIn(x)
		return true
	}
	if p.KeptShell = x.Known && x.Kind == withhold.Shell && (before.KeptShell || before.Role.StartsTools()); p.KeptShell {
		for _, fd := range [...]int{unix.Stdout, unix.Stderr} {
			if e := p.Files[fd]; e != nil && isSessionStream(e, e.Out) {
				e.Collection.Shell = p
			}
		}
	}
	return false
}

// namesAgent reports whether the profile's agent line has the name of a file, less its extension if it is a script's.
func (a *Act) namesAgent(file string) bool {
	name := path.Base(file)
	if extension := path.Ext(name); slices.Contains([]string{".js", ".mjs", ".cjs", ".py"}, extension) {
		name = strings.TrimSuffix(name, extension)
	}
	return slices.Contains(a.terms.Agents, name)
}

// isSessionStream reports whether o, which e reads or writes, is a pipe, or a socket or pty of the session's.
func isSessionStream(e *object.Entry, o *object.Object) bool {
	return e.FileType == unix.S_IFIFO || o.Serial != 0 && (e.Socket != nil || o.Settings != nil)
}

// Withholds reports whether the caller is to be told that e is above it, rather than to rise.
func (a *Act) Withholds(e *object.Entry) bool {
	p, o := a.P, e.In
	if e.HearsOutside() && (o.Serial == 0 || !e.Socket.Datagram()) { // the session may send to a UDP socket too
		return false
	}
	if !isSessionStream(e, o) || !e.Readable || a.terms.Permissive || a.paths.Refresh(o) != nil {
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
	p.Notice = &withhold.Notice{Text: notice}
	a.family.Confirm(p, func(e *object.Entry) bool { return e.Writable })
	for _, e := range p.Files {
		if o := e.Out; e.Writable && o.Serial != 0 && o.Label.Leq(p.Label) {
			if e.Collection.Shell == p && a.Collects(e) { // the earlier commands were muted
				o.Notice = ""
			}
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
	if err := a.recordRefusal(e.In, withheld(e.In.Notice), false); err != nil {
		return err
	}
	e.Withheld.Begin(lineFor(e.In.Notice))
	return nil
}

func withheld(notice string) string {
	return "output withheld: " + cmp.Or(notice, "a tool has used labelled data")
}

func lineFor(notice string) string { return "labsh: " + withheld(notice) + "\n" }

// KeepsStill reports whether o is a directory that may not rise, because the
// agent could then no longer go through it.
func (a *Act) KeepsStill(o *object.Object) bool {
	return a.terms.Withhold && !a.terms.DataOnly && o.IsDirectory() && !o.Disk.Newborn && !a.P.Label.Leq(a.terms.Label)
}
