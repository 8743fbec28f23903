package setlabel

import (
	"errors"

	"ixlab/internal/files/outside"
	"ixlab/internal/files/walk"
	"ixlab/internal/state"
)

var errMoveInSession = errors.New("--move works only outside a session")

// move takes one file to the zone of its edit's label.
func (ed *Editor) move(batch []Target, _ walk.Turn) []Result {
	t := batch[0]
	fd, e, r := ed.open(t)
	if e == nil {
		return []Result{r}
	}
	defer t.Close(fd)
	m := outside.Move{File: &state.File{FD: fd, Path: t.Canonical()}, To: e.Label.Label, Downgrade: ed.Downgrade}
	err := ed.admin.Move(&m, ed.DryRun)
	if r = (Result{Before: infoOf(m.Before), After: infoOf(m.After), Err: err}); err == nil && m.Path != m.File.Path {
		r.MovedTo = m.Path
	}
	return []Result{r}
}
