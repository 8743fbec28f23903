package flow

import (
	"ixlab/internal/monitor/object"
	"ixlab/pkg/check"
	"ixlab/pkg/label"
)

// Transmute gives o, which has just been made in dir, the label of the transmuting directories above it,
// if there are any. A new directory transmutes in its turn, as in Smack. The lock is held.
func (a *Act) Transmute(o *object.Object, dir *object.Directory) error {
	source := dir.Transmutation()
	if source == nil {
		return nil
	}
	if err := a.paths.Refresh(o); err != nil {
		return err
	}
	// The label is the directory's, so neither the caller's label nor its privileges count.
	l, refusal := check.W(&check.Process{Full: label.Full{Label: source.Label}, Ceiling: label.Top}, &o.File)
	if err := a.Verdict(refusal, "make", o); err != nil {
		return err
	}
	if l != o.Label {
		pl := a.NewPlan()
		pl.rises = []object.Rise{{Object: o, To: l, FromProcess: a.P}}
		if err := pl.Commit(); err != nil {
			return err
		}
	}
	if !o.IsDirectory() {
		return nil
	}
	entry := o.Disk.Info.Entry
	entry.Transmute = true
	if err := a.labels.StoreLabel(o, entry); err != nil {
		return a.Cannot("label", o, err)
	}
	return nil
}
