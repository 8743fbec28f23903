package flow

import (
	"cmp"

	"ixlab/internal/monitor/object"
)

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

// Withhold audits that the caller is not given the contents of a stream, and
// returns the line that it reads instead.
func (a *Act) Withhold(o *object.Object) (string, error) {
	notice := "output withheld: " + cmp.Or(o.Notice, "a tool has used labelled data")
	return "labsh: " + notice + "\n", a.recordRefusal(o, notice, false)
}

// KeepsStill reports whether o is a directory that may not rise, because the
// agent could then no longer go through it.
func (a *Act) KeepsStill(o *object.Object) bool {
	return a.terms.Withhold && !a.terms.DataOnly && o.IsDirectory() && !o.Disk.Newborn && !a.P.Label.Leq(a.terms.Label)
}
