package setlabel

import (
	"errors"
	"iter"
	"sync"

	"ixlab/internal/files/outside"
	"ixlab/internal/files/walk"
	"ixlab/pkg/ix"
	"ixlab/pkg/label"
)

// Options are the choices that hold for a whole run.
type Options struct {
	Recursive bool
	DryRun    bool
	// Downgrade allows lowering outside a session. Inside one, the license decides.
	Downgrade bool
	// Reason says why, and is recorded with the SHA-256 of each file that falls.
	Reason string
	// Move relabels each file by taking it to the zone of its new label.
	Move bool
	// Bulk passes over files that are already as they should be, unchecked and unaudited.
	Bulk bool
	// Report asks for Result.Before and Result.After even where the edit does not need them.
	Report bool
}

// Target is a file to change.
type Target struct {
	walk.Entry
	// Choose returns the edit for a path from the top of the tree, or nil to
	// leave the file alone. It is called from several goroutines.
	Choose func(e walk.Entry) *Edit
	// Named marks a file that was given by name, whose path is remembered.
	Named bool
}

// Result is what became of a Target. With an error, After may still differ from
// Before: see ErrVetting.
type Result struct {
	Before, After ix.FileInfo
	MovedTo       string // the new path, if it has one
	Skipped       bool   // no edit was chosen
	// Idle are privileges just given that the mounts table does not let count there.
	Idle label.Priv
	Err  error
}

// Editor changes labels.
type Editor struct {
	Options
	Names *label.Names
	// Walker finds files in the way that Run needs them found.
	Walker walk.Walker
	// Warnings are about the tables. A session gave them when it began.
	Warnings []error

	admin      *outside.Admin // nil in a session
	changing   sync.Mutex
	workspaces sync.Pool
}

// Open prepares an editor.
func Open(o Options) (ed *Editor, err error) {
	ed = &Editor{Options: o, Walker: walk.Walker{Recursive: o.Recursive}}
	if ix.InSession() {
		if o.Move {
			return nil, errMoveInSession
		}
		ed.Names, err = ix.Names()
		return ed, err
	}
	if ed.admin, err = outside.Open(); err != nil {
		return nil, err
	}
	if err := ed.admin.Dir.Writable(); err != nil {
		return nil, errors.Join(err, ed.Close())
	}
	ed.Names, ed.Walker.Canonical, ed.Walker.Prune = ed.admin.Dir.Names(), true, ed.admin.Dir.Path()
	ed.admin.GiveReason(o.Reason)
	ed.Warnings = ed.admin.Dir.Warnings()
	return ed, nil
}

// Close releases the state directory.
func (ed *Editor) Close() error {
	if ed.admin == nil {
		return nil
	}
	return ed.admin.Close()
}

// Halt waits for the changes under way and blocks all later ones, so that the
// process can end with no file half way through a downgrade.
func (ed *Editor) Halt() { ed.changing.Lock() }

// Run edits the targets and passes their results to done, a batch at a time and
// in order; done must not keep them. It goes on past failures, and
// stops only if done returns an error.
func (ed *Editor) Run(targets iter.Seq[Target], done func([]Target, []Result) error) error {
	if ed.Move {
		return walk.Process(targets, walk.InTurn, ed.move, done)
	}
	if ed.admin == nil {
		return walk.Process(targets, walk.InTurn, func(batch []Target, _ walk.Turn) []Result {
			return []Result{ed.inSession(batch[0])}
		}, done)
	}
	return walk.Process(targets, walk.Parallel(), ed.outside, func(batch []Target, w *workspace) error {
		defer ed.workspaces.Put(w)
		return done(batch, w.results)
	})
}

// open returns the target's descriptor and its edit, or a nil edit and the
// target's result.
func (ed *Editor) open(t Target) (fd int, e *Edit, r Result) {
	if t.Err != nil {
		return -1, nil, Result{Err: t.Err}
	}
	if e = t.Choose(t.Entry); e == nil {
		return -1, nil, Result{Skipped: true}
	}
	open := t.Open
	// The Trusted Extensions policy refuses a file that is open.
	if ed.admin != nil && !ed.admin.Dir.Config().TrustedExtensions {
		open = t.OpenQuick
	}
	fd, err := open()
	if err != nil {
		return -1, nil, Result{Err: err}
	}
	if e.From != nil {
		own := *e
		if own.Label.Label, err = e.From(walk.ProcPath(fd)); err != nil {
			t.Close(fd)
			return -1, nil, Result{Err: err}
		}
		e = &own
	}
	return fd, e, r
}
