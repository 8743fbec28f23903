package calls

// Package floor says which files must hold a label, and which links may not be
// made. These functions raise the former and refuse the latter.

import (
	"errors"

	"golang.org/x/sys/unix"

	"ixlab/internal/cli/safetext"
	"ixlab/internal/monitor/floor"
	"ixlab/internal/monitor/object"
	"ixlab/internal/monitor/resolve"
	"ixlab/internal/monitor/rule"
	"ixlab/internal/state"
	"ixlab/pkg/check"
	"ixlab/pkg/label"
)

func (sv *Server) floors() *floor.Keeper {
	if sv.levels.floors == nil {
		sv.levels.floors = floor.New(sv.dir)
	}
	return sv.levels.floors
}

// A move is a file on its way to a new name, once that has been checked.
type move struct {
	file    *state.File
	inode   *object.Object
	to      string
	crosses label.Label // the protection of the directories that it leaves or enters
	guarded bool        // it, or something below it, must be given a label to hold
}

// mayCarry is W on a file that is moved, as if the caller had no more than the label l.
func (c *call) mayCarry(o *object.Object, l label.Label) error {
	mover, file := c.P.Process, o.File
	mover.Label = l
	if !l.Leq(o.Label) && !c.labels.MayLabel(c.T, o) {
		file.Fix = label.Frozen
	}
	_, refusal := check.W(&mover, &file)
	return c.Verdict(refusal, "move", o)
}

// vetFloors refuses a move before any of the files that it concerns has risen.
func (c *call) vetFloors(m *move, to *resolve.Place) error {
	err := c.floors().Move(m.file, m.to, func(f *state.File, to string, least label.Label) error {
		m.guarded = true
		o := c.labels.OnDisk(f)
		if err := c.labels.Reread(o); err != nil || least.Leq(o.Label) {
			return err
		}
		writer := check.Process{Full: label.Full{Label: least}, Ceiling: label.Top}
		if _, refusal := check.W(&writer, &o.File); refusal == nil && least.IsLattice() && c.labels.MayLabel(c.T, o) {
			return nil
		}
		return c.Verdict(rule.Unguards("whatever is at "+c.reporter.Display(object.Thing(to))+" is "+c.dir.Names().Format(least)+
			", and this file cannot be given that label; put a copy there"), "move", o)
	})
	if err == nil && (m.guarded || m.crosses != label.Bottom) { // a call that is bound to fail raises nothing
		err = c.tracer.Access(c.T.Creds, to.DirFD, unix.W_OK)
	}
	return c.floorVerdict(err)
}

// keepFloors gives the files of a move the labels that they must hold. The lock is held.
func (c *call) keepFloors(m move) error {
	if m.crosses != label.Bottom && !c.P.Caps.Has(label.NoChk) {
		if err := c.holdLabel(m.inode, m.crosses); err != nil {
			return err
		}
	}
	if !m.guarded || c.pending && hasContents(m.file) { // the holder sees to its label
		return nil
	}
	return c.floorVerdict(c.floors().Move(m.file, m.to, func(f *state.File, _ string, least label.Label) error {
		if f == m.file && m.inode.Disk != nil {
			return c.holdLabel(m.inode, least)
		}
		o := c.labels.OnDisk(f)
		if err := c.labels.Reread(o); err != nil {
			return err
		}
		return c.holdLabel(o, least)
	}))
}

// holdLabel stores on o the label that it has, joined with least. Only under
// --permissive has a file that cannot rise come this far.
func (c *call) holdLabel(o *object.Object, least label.Label) error {
	if !least.Leq(o.Label) && least.IsLattice() && o.Fix == label.Loose {
		return c.RaiseObject(o, least)
	}
	pl := c.NewPlan()
	if err := pl.Pin(o); err != nil {
		return err
	}
	return pl.Commit()
}

// mayLeadTo checks the making of a symbolic link.
func (c *call) mayLeadTo(at *resolve.Place, text string) error {
	if at.File != nil || at.Layers != nil { // the call fails, or only the caller's level has the link
		return nil
	}
	return c.floorVerdict(c.floors().Link(at.Dir.Child(at.Last), text))
}

// floorVerdict audits and explains an error of package floor's.
func (c *call) floorVerdict(err error) error {
	if link, ok := errors.AsType[*floor.StrayLink](err); ok {
		return c.Verdict(rule.Unguards(link.Error()), "put a symbolic link to "+safetext.Quote(link.Text)+" at", object.Thing(link.Path))
	}
	if dir, ok := errors.AsType[*floor.Unlisted](err); ok {
		return c.Cannot("keep the labels of what is in", object.Thing(dir.Path), dir.Err)
	}
	return err
}

// beforeRemoval returns what forgets a path, and takes the lock if that needs it.
// A removal that only the caller's level will see forgets nothing.
func (c *call) beforeRemoval(at *resolve.Place) (forget func(), err error) {
	if at.Layers != nil {
		return func() {}, c.view().OwnDirectory(at)
	}
	path := at.File.Path
	if !c.floors().Forgets(&c.P.Process, path) || !c.allows(at.File, check.MayRead) {
		return func() {}, nil
	}
	return func() {
		if err := c.dir.Remember(path, label.Bottom); err != nil {
			c.reporter.SayOnce(c.P, "forget", c.P.String()+" removed "+c.reporter.Display(object.Thing(path))+": "+err.Error())
		}
	}, c.labels.Secure()
}
