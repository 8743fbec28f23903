package draft

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"slices"

	"ixlab/internal/cli/safetext"
	"ixlab/internal/draft/commits"
	"ixlab/internal/draft/tree"
	"ixlab/pkg/label"
)

// A Change is what a session has done to one name of the project.
type Change struct {
	Name string
	// Root, if not empty, says that other programs obey the file. It is then applied only if Root, or a name below it, is given.
	Root     string
	Conflict bool // the user has changed the file too
	Label    label.Label

	source tree.File  // the session's version; there is none if it has removed the file
	base   tree.Stamp // the user's version, as the session found it
	item   string     // the directory of its item; "" if it is of the draft

	version, now tree.Stamp // of source, and of the user's file
}

// Verb says in a word what the change does.
func (c Change) Verb() string {
	switch {
	case !c.version.Exists():
		return "removed"
	case !c.base.Exists():
		return "new"
	}
	return "changed"
}

// IsDirectory reports whether the change only makes or removes a directory.
func (c Change) IsDirectory() bool {
	return c.version.IsDir() && !c.now.Exists() || !c.version.Exists() && c.now.IsDir()
}

// InDraft reports whether the change is a draft's, and not a pending file.
func (c Change) InDraft() bool { return c.item == "" }

// compare fills in the rest of c, and reports whether applying it would do anything.
func (w *Work) compare(c *Change) (waits bool, err error) {
	real := w.project.File(c.Name)
	if c.source.Name != "" {
		if c.version, err = c.source.Stamp(); err != nil {
			return false, err
		}
	}
	if c.now, err = real.Stamp(); err != nil {
		return false, err
	}
	unchanged, err := real.Is(c.base)
	if err != nil {
		return false, err
	}
	if isPlaceholder(c.now) {
		c.now, unchanged = tree.Stamp{}, !c.base.Exists()
	}
	// A file makes way for a directory, or a directory for a file, in two steps.
	halfway := !c.now.Exists() && c.version.IsDir() != c.base.IsDir()
	c.Conflict = !unchanged && !halfway && (!c.version.IsDir() || !c.now.IsDir())
	if !c.version.Exists() {
		return c.now.Exists(), nil
	}
	own, err := w.labelOf(c.source, real.Path())
	if err != nil {
		return false, err
	}
	users, err := w.labelOf(real, real.Path())
	if err != nil {
		return false, err
	}
	if c.Label = own; c.version.IsDir() == c.now.IsDir() {
		c.Label = own.Join(users)
	}
	same, err := sameContents(c.source, c.version, real, c.now)
	if err != nil || same {
		c.Conflict = false
		return !own.Leq(users), err
	}
	if untouched, err := c.source.Is(c.base); err != nil || untouched { // it was only opened for writing, or given a new time
		return false, err
	}
	return true, nil
}

// sameContents compares a session's file a with the user's file b. If the mode of b forbids
// reading it, b counts as the same only with the very time of a, which applying gives it.
func sameContents(a tree.File, ofA tree.Stamp, b tree.File, ofB tree.Stamp) (bool, error) {
	if ofA.IsDir() || ofA.Type() != ofB.Type() || ofA.Mode&0o777 != ofB.Mode&0o777 || ofA.Size != ofB.Size {
		return ofA.IsDir() && ofB.IsDir(), nil
	}
	ofA, errA := a.Summed()
	ofB, errB := b.Summed()
	if errors.Is(errB, fs.ErrPermission) && ofB.Exists() {
		return ofA.Modified == ofB.Modified, errA
	}
	return ofA.Sum == ofB.Sum, cmp.Or(errA, errB)
}

// A Listing is all that waits.
type Listing struct {
	Changes  []Change // by name
	Branches []commits.Moved
}

// Empty reports whether nothing waits.
func (l Listing) Empty() bool { return len(l.Changes)+len(l.Branches) == 0 }

// List returns all that waits. It may be called while a session runs.
func (w *Work) List() (l Listing, err error) {
	err = w.inTurn(func() (err error) {
		if w.isAlone() {
			err = w.settle()
		}
		var unlisted error
		l, unlisted = w.list()
		return errors.Join(err, unlisted)
	})
	return l, err
}

// list returns what it can, even with an error.
func (w *Work) list() (l Listing, err error) {
	items, err := w.items()
	for _, it := range items {
		if c, waits, failure := w.changeOf(it); failure != nil {
			err = errors.Join(err, fmt.Errorf("%s: %w", safetext.Quote(it.Name), failure))
		} else if waits {
			l.Changes = append(l.Changes, c)
		}
	}
	d, failure := w.openDraft()
	if d != nil {
		var changes []Change
		var unread error
		changes, failure = d.changes()
		l.Branches, unread = d.branches()
		l.Changes, failure = append(l.Changes, changes...), errors.Join(failure, unread)
	}
	slices.SortStableFunc(l.Changes, func(a, b Change) int { return cmp.Compare(a.Name, b.Name) })
	return l, errors.Join(err, failure)
}
