package flow

import (
	"ixlab/internal/monitor/object"
	"ixlab/pkg/check"
	"ixlab/pkg/label"
)

// CopyThrough is READ and WRITE for a copy that the kernel makes from one file
// to another under --flows data. No byte reaches the caller, so it is judged as
// if it rose, and only the target does. It reports false, having done nothing,
// if the copy is anything but that, or is refused: the usual checks then apply.
func (a *Act) CopyThrough(from, to *object.Entry) (bool, error) {
	in, out := from.In, to.Out
	if !a.terms.DataOnly || in.Disk == nil || out.Disk == nil || out.Append || a.P.Caps.Has(label.NoChk) ||
		from.Under != nil && !from.Under.Label.Leq(a.P.Label) {
		return false, nil
	}
	if err := a.Use(from, false); err != nil {
		return false, err
	}
	copier := a.P.Process
	read, refusal := check.Read(&copier, &check.Descriptor{}, &in.File)
	if refusal != nil || read.Process == copier.Label {
		return false, nil
	}
	copier.Label = read.Process
	written, refusal := check.Write(&copier, &check.Descriptor{}, &out.File)
	if refusal != nil {
		return false, nil
	}
	// The target's record names the file for its part of the label, and the caller for the rest.
	pl := a.NewPlan()
	err := pl.raiseObject(out, out.Label.Join(a.P.Label), a.P)
	if err == nil && !written.File.Leq(pl.labelOf(out)) {
		pl.rises = append(pl.rises, object.Rise{Object: out, To: written.File, FromObject: in})
		err = pl.spreadTo(out, written.File)
	}
	if err == nil {
		err = pl.Commit()
	}
	if err == nil {
		err = a.Witness.Copy(a.P, from.Description, to.Description)
	}
	a.T.Flight.Reads, a.T.Flight.Writes = in, out
	return err == nil, err
}
