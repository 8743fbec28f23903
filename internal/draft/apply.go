package draft

// Each step leaves either the user's version or the whole of the session's, and the session's
// is dropped only when its copy is on the disk. So applying can be cut short, and run again.

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"golang.org/x/sys/unix"

	"ixlab/internal/cli"
	"ixlab/internal/cli/safetext"
	"ixlab/internal/draft/tree"
)

// An Outcome says what Apply has done.
type Outcome struct {
	Applied []Change
	Notes   []string // on branches
	Left    Listing
}

// ErrConflict marks a change that was not made, because the user's own would have been lost.
var ErrConflict = errors.New("you have changed it too")

// Apply makes the changes at or below the names, which are relative to the project. With no names it
// makes all but those to obeyed files, and brings back the commits. It goes on after a failure.
func (w *Work) Apply(names []string) (out Outcome, err error) {
	err = w.alone(func() error {
		l, unlisted := w.list()
		chosen, err := choose(l.Changes, names)
		if err != nil {
			return errors.Join(unlisted, err)
		}
		out.Applied, err = w.makeAll(chosen)
		var written []string
		for _, c := range out.Applied {
			written = append(written, c.Name)
		}
		if unflushed := w.project.Sync(written...); unflushed != nil {
			return errors.Join(err, unflushed)
		}
		if names == nil && len(l.Branches) > 0 {
			var failure error
			out.Notes, failure = w.bringCommits()
			err = errors.Join(err, failure)
		}
		for _, c := range out.Applied {
			if !c.InDraft() {
				err = errors.Join(err, w.drop(c.item))
			}
		}
		if out.Left, unlisted = w.list(); unlisted != nil {
			return errors.Join(err, unlisted)
		}
		return errors.Join(err, w.pruneDraft(out.Left))
	})
	return out, err
}

func (l Listing) hasDraft() bool {
	return len(l.Branches) > 0 || slices.ContainsFunc(l.Changes, Change.InDraft)
}

func (w *Work) pruneDraft(left Listing) error {
	d, err := w.openDraft()
	switch {
	case d == nil:
		return err
	case !left.hasDraft():
		return w.drop(draftName)
	}
	return d.prune(left.Changes)
}

// choose returns the changes that names ask for. It refuses a name that asks for none.
func choose(changes []Change, names []string) (chosen []Change, err error) {
	used, above := map[string]bool{}, map[string]bool{}
	for _, name := range names {
		used[name] = false
	}
	for _, c := range slices.Backward(changes) { // so a directory comes after what is in it
		wanted := names == nil && c.Root == "" || above[c.Name] && c.Root == "" && c.version.IsDir()
		for name := range upwards(c.Name) {
			if _, given := used[name]; given && (c.Root == "" || tree.Within(name, c.Root)) {
				used[name], wanted = true, true
			}
		}
		if wanted {
			chosen = append(chosen, c)
			for name := range upwards(c.Name) {
				above[name] = true
			}
		}
	}
	for _, name := range names {
		if i := slices.IndexFunc(changes, func(c Change) bool { return !used[name] && tree.Within(c.Name, name) }); i >= 0 {
			err = errors.Join(err, fmt.Errorf("%s: other programs obey what is pending there, so name that itself, as in `labsh --apply %s`", safetext.Quote(name), safetext.ShellPath(changes[i].Root)))
		} else if !used[name] {
			err = errors.Join(err, fmt.Errorf("%s: nothing is pending there; labsh --diff shows what is", safetext.Quote(name)))
		}
	}
	slices.Reverse(chosen)
	return chosen, err
}

// upwards gives a name, and then each directory above it as far as ".".
func upwards(name string) func(func(string) bool) {
	return func(yield func(string) bool) {
		for f := (tree.File{Name: name}); yield(f.Name) && f.Name != "."; {
			f = f.Parent()
		}
	}
}

// makeAll takes changes in the order of their names. It removes first, from the leaves up.
func (w *Work) makeAll(changes []Change) (made []Change, err error) {
	removes := func(c Change) bool { return !c.version.Exists() }
	ordered := slices.DeleteFunc(slices.Clone(changes), func(c Change) bool { return !removes(c) })
	slices.Reverse(ordered)
	failed := map[string]bool{} // what is below a directory must not come without that directory's label
	var failures []error
next:
	for _, c := range append(ordered, slices.DeleteFunc(changes, removes)...) {
		for name := range upwards(c.Name) {
			if failed[name] {
				continue next
			}
		}
		err := w.make(c)
		if errors.Is(err, ErrConflict) {
			err = w.keepBoth(c)
		}
		switch {
		case err == nil:
			made = append(made, c)
		case removes(c) && errors.Is(err, unix.ENOTEMPTY): // what is in it stays, and so does it
		case errors.Is(err, unix.ENOSPC) || errors.Is(err, unix.EDQUOT):
			err = fmt.Errorf("%s: %w; nothing is lost: make room, and run this again", safetext.Quote(c.Name), cli.Cause(err))
			return made, errors.Join(append(failures, err)...)
		default:
			failed[c.Name] = c.version.IsDir()
			failures = append(failures, fmt.Errorf("%s: %w", safetext.Quote(c.Name), cli.Cause(err)))
		}
	}
	return made, errors.Join(failures...)
}

// make makes one change, unless the user's file is no longer as it was when it was compared.
func (w *Work) make(c Change) error {
	real := w.project.File(c.Name)
	untouched := func() error {
		if same, err := real.Is(c.now); err != nil || same && !c.Conflict {
			return err
		}
		return ErrConflict
	}
	if err := untouched(); err != nil {
		return err
	}
	if !c.version.Exists() {
		return w.remove(real, c.Root)
	}
	if c.now.Exists() && c.now.IsDir() != c.version.IsDir() {
		if err := real.Remove(); errors.Is(err, unix.ENOTEMPTY) {
			return ErrConflict
		} else if err != nil {
			return err
		}
		c.now = tree.Stamp{}
	}
	if !c.version.IsDir() {
		return w.install(c.source, real, c.Label, untouched)
	}
	if err := real.MakeDirectory(c.version.Mode | 0o700); err != nil {
		return err
	}
	dir, err := real.Open(unix.O_RDONLY | unix.O_DIRECTORY)
	if err != nil {
		return err
	}
	defer dir.Close()
	return w.raise(dir, real.Path(), c.Label)
}

// remove also removes the obeyed directories that it leaves empty.
func (w *Work) remove(f tree.File, root string) error {
	err := f.Remove()
	for dir := f.Parent(); err == nil && root != "" && tree.Within(dir.Name, root) && dir.Remove() == nil; {
		dir = dir.Parent()
	}
	return err
}

// conflictSuffix ends the name of the session's version of a file that the user has changed too.
const conflictSuffix = ".labsh-draft"

// keepBoth puts the session's version beside the user's, and returns the error that says so.
func (w *Work) keepBoth(c Change) error {
	if !c.version.HasContents() {
		return fmt.Errorf("%w, so it stays as it is", ErrConflict)
	}
	beside := w.project.File(c.Name + conflictSuffix)
	for n := 2; ; n++ {
		there, err := beside.Stamp()
		if err != nil {
			return err
		}
		if !there.Exists() {
			if err := w.install(c.source, beside, c.Label, nil); err != nil {
				return err
			}
			break
		}
		if same, err := sameContents(c.source, c.version, beside, there); err != nil {
			return err
		} else if same {
			break
		}
		beside.Name = fmt.Sprint(c.Name, conflictSuffix, n)
	}
	return cmp.Or(w.project.Sync(beside.Name), fmt.Errorf("%w, so yours stays, and the session's is in %s; when you have merged them, `labsh --discard` drops what is left",
		ErrConflict, safetext.Quote(beside.Name)))
}
