// Package multilevel sends the changes that a raised process makes in a multilevel
// place to its level: the tree in the state directory that only its label sees.
//
// Package resolve finds a level's files in front of the public ones, and package store
// makes them. This package says which file a call is to change, marks public names as
// removed, and merges listings. It only chooses files: the usual checks follow.
package multilevel

import (
	"golang.org/x/sys/unix"

	"ixlab/internal/monitor/hold"
	"ixlab/internal/monitor/object"
	"ixlab/internal/monitor/resolve"
	"ixlab/internal/monitor/store"
	"ixlab/internal/monitor/tracee"
	"ixlab/internal/state"
	"ixlab/pkg/label"
)

// Places are a session's multilevel places, and what it remembers of recent files there.
type Places struct {
	dir      *state.Dir
	hold     *hold.Event
	tracer   *tracee.Tracer
	labels   *store.Labels
	dataOnly bool

	originals recent[state.ID] // of each copy, the public file that it was made from
	led       recent[uint64]   // of each copy, the process whose open file was led to it
	makers    recent[uint64]   // of each public file, the process that made it, under --flows data
}

// New returns the places that dir's paths table lists.
func New(dir *state.Dir, h *hold.Event, tr *tracee.Tracer, st *store.Labels, terms object.Terms) *Places {
	return &Places{dir: dir, hold: h, tracer: tr, labels: st, dataOnly: terms.DataOnly}
}

// recent holds a fact about each of the last few thousand files.
type recent[V state.ID | uint64] map[state.ID]V

func (r *recent[V]) note(file state.ID, fact V) {
	const most = 4096
	if *r == nil || len(*r) >= most {
		*r = recent[V]{}
	}
	(*r)[file] = fact
}

// A Caller makes the checks that a change of place calls for.
type Caller interface {
	// Enter is RD on a directory and on all above it.
	Enter(fd int) (*object.Directory, error)
	// Inode returns the file at a place, with a current label.
	Inode(at resolve.Place) (*object.Object, error)
	// MayMakeIn checks that a new file in dir could have the caller's label.
	MayMakeIn(dir *object.Directory) error
	// MayCopy applies the path rules to reading f.
	MayCopy(f *state.File) error
	// Copied records that the data of one file is now in another.
	Copied(from, to *object.Object) error
	// Cannot refuses the call because the monitor could not do its part.
	Cannot(verb string, o *object.Object, err error) error
}

// A View is the places as one thread sees them during one call.
type View struct {
	*Places
	t      *object.Thread
	caller Caller
}

// ViewOf returns t's.
func (pl *Places) ViewOf(t *object.Thread, caller Caller) View { return View{pl, t, caller} }

// Layered reports whether the caller has a level. If not, it sees every place as it is.
func (v View) Layered() bool { return v.labels.Layers(v.t.Process) }

func (v View) level() store.Level { return v.labels.LevelOf(v.t) }

// inLevel reports whether a path lies in the caller's own level.
func (v View) inLevel(file string) bool {
	level, _ := v.dir.LevelAt(file)
	return level != "" && level == v.level().Path
}

// counterpart opens what the caller's level has for a path, or returns nil.
func (v View) counterpart(file string) *state.File {
	own, err := v.hold.OpenPath(v.level().Path + v.dir.Logical(file))
	if err != nil {
		return nil
	}
	return own
}

// Protection returns the join of the labels of the directories above a place. The label
// of the caller's level is left out: whatever is written there has that label itself.
func (v View) Protection(at *resolve.Place) label.Label {
	if at.Dir == nil || at.Layers != nil && v.inLevel(at.Dir.Path) {
		return label.Bottom
	}
	if under := at.Dir.Protection(); under != nil {
		return under.Label
	}
	return label.Bottom
}

func isDirectory(f *state.File) bool { return f != nil && f.Type() == unix.S_IFDIR }
