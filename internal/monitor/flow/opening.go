package flow

// The checks of open and stat.

import (
	"ixlab/internal/audit"
	"ixlab/internal/monitor/object"
	"ixlab/internal/state"
	"ixlab/pkg/check"
)

// MayEverUse refuses to open what could never be read or written, so that even the opening has no effect outside.
func (a *Act) MayEverUse(o *object.Object) error {
	_, refusal := check.R(&a.P.Process, &o.File)
	return a.Verdict(refusal, "open", o)
}

// TruncateAtOpen checks O_TRUNC on the regular file f, and reports whether the open is to keep that flag.
// It is W, once mayWrite has found that the kernel would allow it. A file that is empty already need not
// rise: if it would, the flag is dropped, since truncating would still change its time.
func (a *Act) TruncateAtOpen(f *state.File, inode *object.Object, mayWrite func() error) (truncates bool, err error) {
	if err := a.Exclusive(&object.Description{ID: f.ID(), In: inode}); err != nil {
		return true, err
	}
	if f.Stat.Size == 0 {
		l, refusal := check.W(&a.P.Process, &inode.File)
		return refusal == nil && l == inode.Label, nil
	}
	if err := mayWrite(); err != nil {
		return true, err
	}
	pl := a.NewPlan()
	if err := pl.Assign(inode, "truncate"); err != nil {
		return true, err
	}
	return true, pl.Commit()
}

// Examine is R for a call such as stat, which --flows data leaves out. The call
// names the inode by the descriptor through, or by a path if that is nil.
func (a *Act) Examine(inode *object.Object, through *object.Entry) error {
	if err := a.AuditUse(audit.Inodes, inode); err != nil || a.terms.DataOnly {
		return err
	}
	if through != nil && through.Readable { // most programs begin to read a file so
		a.Name = "fstat"
		return a.RetrieveAs(inode, "read", "read")
	}
	before := a.P.Full
	err := a.Retrieve(inode)
	if a.P.Label != before.Label {
		a.P.Glance = &object.Glance{At: inode.Key(), Before: before}
	}
	return err
}
