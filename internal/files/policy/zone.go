package policy

import (
	"errors"

	"golang.org/x/sys/unix"

	"ixlab/internal/cli/safetext"
	"ixlab/internal/state"
	"ixlab/pkg/check"
	"ixlab/pkg/label"
)

// DecideMove returns the entry that f is to have once it has moved into the
// directory described by there, in the zone of the label to. The Trusted
// Extensions policy applies whatever the config table says.
func DecideMove(d *state.Dir, a Actor, f *state.File, now, there state.Info, to label.Label) (state.Entry, error) {
	file, next := now.Checked(f), now.Entry
	steps := []label.Label{to}
	if err := check.KeepFloor(now.Floor, to, now.FloorFrom, d.Names()); err != nil {
		return now.Entry, err
	}
	if check.Lowers(now.Label, to) {
		steps = []label.Label{label.No, to}
	}
	for _, next.Label = range steps {
		var err error
		if file.Full, err = check.Setflab(&a.Process, &file, next.Full); err != nil {
			return now.Entry, err
		}
	}
	if err := check.Arrive(to, there.Label, d.Names()); err != nil {
		return now.Entry, err
	}
	r := check.Relabelling{Old: now.Label, New: to, Ceiling: there.Ceiling}
	if err := policy(d, a, f, r, func() (label.Label, error) { return there.Label, nil }); err != nil {
		return now.Entry, err
	}
	return next, nil
}

// keepZone refuses to give a file in a zone another label, and says what would.
func keepZone(d *state.Dir, a Actor, f *state.File, old, to label.Label) error {
	zone, ok := d.ZoneAt(f.Path)
	if !ok {
		return nil
	}
	err := check.RelabelInZone(zone.Label, old, to, d.Names())
	r, refused := errors.AsType[*check.Refusal](err)
	if _, exists := d.ZoneOf(to); !refused || !exists || f.Type() != unix.S_IFREG {
		return err
	}
	if a.Session != "" { // where the caller may not know the path
		r.Reason += "; outside a session, setlab --move takes it to the other zone"
		return err
	}
	command := "setlab --move "
	if check.Lowers(old, to) {
		command += "--downgrade "
	}
	r.Reason += "; to move it, run: " + command + safetext.Shell(d.Names().Format(to)) + " " + safetext.ShellPath(f.Path)
	return err
}
