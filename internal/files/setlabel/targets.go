package setlabel

import (
	"iter"

	"ixlab/internal/files/dump"
	"ixlab/internal/files/rulefile"
	"ixlab/internal/files/walk"
	"ixlab/pkg/ix"
)

// Each returns the named files, and in a recursive run all that is below them,
// with one edit for all. With no files it returns standard input.
func (ed *Editor) Each(files []string, e Edit) iter.Seq[Target] {
	choose := func(walk.Entry) *Edit { return &e }
	if len(files) == 0 {
		return func(yield func(Target) bool) { yield(Target{ed.Walker.Descriptor(0, "standard input"), choose, false}) }
	}
	return targets(ed.Walker, files, choose)
}

// ByRules returns what is in the directories, each with the edit of its rule.
func (ed *Editor) ByRules(dirs []string, set *rulefile.Set) iter.Seq[Target] {
	w := ed.Walker
	w.Directories = true // a file has no path from itself, so its rule would be missed
	return targets(w, dirs, func(e walk.Entry) *Edit {
		if l, ok := set.Match(e.Rel()); ok {
			return &Edit{Op: ed.Merge(), Label: l}
		}
		return nil
	})
}

// Merge returns the operation of rules and imports, which add to a label
// unless lowering has been asked for.
func (o Options) Merge() Op {
	if o.Downgrade {
		return Value
	}
	return Add
}

// FromDump returns the files of a dump. If the dump cannot be read to its end
// again, *failure says why once the sequence has ended.
func (ed *Editor) FromDump(d *dump.Reader, failure *error) iter.Seq[Target] {
	return func(yield func(Target) bool) {
		for r, err := range d.Records() {
			if *failure = err; err != nil {
				return
			}
			e := &Edit{Op: Restore, Label: r.Label, Mode: ix.Mode{Append: &r.Append, Blind: &r.Blind, Transmute: &r.Transmute}}
			if !yield(Target{ed.Walker.Find(r.Path, r.Depth), func(walk.Entry) *Edit { return e }, false}) {
				return
			}
		}
	}
}

func targets(w walk.Walker, paths []string, choose func(walk.Entry) *Edit) iter.Seq[Target] {
	return func(yield func(Target) bool) {
		for e := range w.Walk(paths) {
			if !yield(Target{e, choose, e.Depth() == 0}) {
				return
			}
		}
	}
}
