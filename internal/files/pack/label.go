package pack

// Giving new files their labels. A label is only ever joined with what the file has from its place or its maker.

import (
	"fmt"

	"ixlab/internal/files/outside"
	"ixlab/internal/state"
	"ixlab/pkg/ix"
	"ixlab/pkg/label"
)

// label gives each arrival that has not failed its marking, or else an error.
func (u *unpacker) label(arrivals ...*arrival) {
	var changes []outside.Change
	var changed []*arrival
	for _, a := range arrivals {
		switch {
		case a.err != nil || a.isPlain():
		case u.admin == nil:
			a.err = u.labelInSession(a)
		default:
			a.file = state.File{FD: a.fd, Path: a.canonical}
			if a.err = a.file.Refresh(); a.err == nil {
				changes, changed = append(changes, outside.Change{File: &a.file, Plan: u.planner(a)}), append(changed, a)
			}
		}
	}
	if changes == nil {
		return
	}
	u.admin.Apply(changes, false)
	for i, a := range changed {
		a.label, a.err = changes[i].After.Label, changes[i].Err
	}
}

func (u *unpacker) planner(a *arrival) func(state.Info) (outside.Want, error) {
	return func(now state.Info) (outside.Want, error) {
		if now.Problem != nil {
			return outside.Want{}, now.Problem
		}
		next, err := u.joined(a, now.Full, now.Ceiling)
		modes := a.modes()
		return outside.Want{Label: &next, Append: modes.Append, Transmute: modes.Transmute}, err
	}
}

// joined returns the label that a is to have, given what it has now and the ceiling of its place.
func (u *unpacker) joined(a *arrival, now label.Full, ceiling label.Label) (label.Full, error) {
	next := now
	if next.Label = now.Label.Join(a.label); a.frozen {
		next.Fix = label.Frozen
	}
	switch {
	case now.Fix != label.Loose && next.Label != now.Label:
		return now, fmt.Errorf("the pack has it as %s, and here its label is %s at %s", u.names.Format(a.label), now.Fix, u.names.Format(now.Label))
	case !next.Label.Leq(ceiling):
		return now, fmt.Errorf("it is %s, and this place may hold no more than %s", u.names.Format(next.Label), u.names.Format(ceiling))
	}
	return next, u.cleared(next.Label)
}

// labelInSession does not read the file's label unless it must, since that would raise setlab.
// A new file has the label of setlab, unless a table gives its path a higher one.
func (u *unpacker) labelInSession(a *arrival) error {
	self, _, err := ix.Getplab()
	if err != nil {
		return err
	}
	ceiling, err := ix.Labmount(a.fd)
	if err != nil {
		return err
	}
	set := func(now label.Full) error {
		next, err := u.joined(a, now, ceiling)
		if err != nil {
			return err
		}
		a.label = next.Label
		return ix.Fsetflab(a.fd, next)
	}
	if a.old || set(label.Full{Label: self.Label}) != nil {
		now, err := ix.Fgetflab(a.fd)
		if err != nil {
			return err
		}
		now.Label = now.Label.Join(self.Label)
		if err := set(now); err != nil {
			return err
		}
	}
	if modes := a.modes(); modes != (ix.Mode{}) {
		return ix.Fsetmode(a.fd, modes)
	}
	return nil
}

// isPlain reports whether a new file has all that m says already.
func (m *marking) isPlain() bool {
	return m.label == label.Bottom && !m.frozen && !m.append && !m.transmute
}

// modes returns those that the marking turns on.
func (m *marking) modes() (modes ix.Mode) {
	if m.append {
		modes.Append = &m.append
	}
	if m.transmute {
		modes.Transmute = &m.transmute
	}
	return modes
}
