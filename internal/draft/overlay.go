package draft

// A draft is the upper directory of an overlay on the project, and a record of the project as
// the draft found it. Git directories outside the project have overlays too.

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/sys/unix"

	"ixlab/internal/cli/safetext"
	"ixlab/internal/draft/commits"
	"ixlab/internal/draft/tree"
	"ixlab/pkg/check"
)

type draftRecord struct {
	Outside      []string              // the git directories that have overlays of their own
	Base         map[string]tree.Stamp // each name of the project, but for git's own
	Repositories []commits.Repository

	// The rules of the latest session that had obeyed files, for NewObeyed.
	Rules    []check.PathRule
	Confined bool
	Origins  []string
}

type draft struct {
	draftRecord
	w    *Work
	gits []string // the directories named .git that scan has found changed
}

// openDraft returns nil if there is none.
func (w *Work) openDraft() (*draft, error) {
	d := &draft{w: w, draftRecord: draftRecord{Base: map[string]tree.Stamp{}}}
	if err := load(w.path(draftName, recordName), &d.draftRecord); errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	} else if err != nil {
		return nil, err
	}
	return d, nil
}

func (d *draft) save() error { return save(d.w.path(draftName, recordName), &d.draftRecord) }

// overlaid returns the directories that have overlays, the project first.
func (d *draft) overlaid() []string { return append([]string{d.w.project.Path}, d.Outside...) }

func overlayDirectory(i int) string { return path.Join(draftName, strconv.Itoa(i)) }

// upper returns where the draft keeps its version of a real path.
func (d *draft) upper(real string) (f tree.File, ok bool) {
	for i, dir := range d.overlaid() {
		if tree.Within(real, dir) {
			return d.w.store.File(path.Join(overlayDirectory(i), "upper", real[len(dir):])), true
		}
	}
	return f, false
}

func (d *draft) top() tree.File { return d.w.store.File(overlayDirectory(0) + "/upper") }

func isGit(name string) bool { return strings.EqualFold(path.Base(name), ".git") }

// isGits reports whether a name of the project is a git directory, or stands for one.
func (d *draft) isGits(name string) bool {
	whole := d.w.project.File(name).Path()
	return isGit(name) || slices.ContainsFunc(d.Repositories, func(r commits.Repository) bool { return whole == r.Own || whole == r.Common })
}

// beginDraft makes the draft, or has it note what the user has changed since its last session.
func (w *Work) beginDraft(repositories []commits.Repository, obeyed Obeyed) (d *draft, err error) {
	if d, err = w.openDraft(); err != nil {
		return nil, err
	} else if d == nil {
		if d, err = w.newDraft(repositories); err != nil {
			return nil, err
		}
	}
	if obeyed.Strict != nil {
		d.Rules, d.Confined, d.Origins = obeyed.Strict.List(), obeyed.Strict.Confined(), obeyed.origins
	}
	marks, err := d.scan()
	if err != nil {
		return nil, err
	}
	maps.DeleteFunc(d.Base, func(name string, _ tree.Stamp) bool { return !marks.decides(name) })
	err = w.project.File(".").Walk(func(f tree.File, s tree.Stamp) error {
		if d.isGits(f.Name) {
			return fs.SkipDir
		} else if !marks.decides(f.Name) {
			d.Base[f.Name] = s
		}
		return nil
	}, tree.PassOver) // the session cannot list it either
	return d, cmp.Or(err, d.save())
}

func (w *Work) newDraft(repositories []commits.Repository) (*draft, error) {
	d := &draft{w: w, draftRecord: draftRecord{Base: map[string]tree.Stamp{}}}
	for _, r := range repositories {
		if err := w.git.Locate(&r); err != nil {
			return nil, fmt.Errorf("the commits of a draft come back through git, which fails in %s: %w", safetext.Quote(r.Top), err)
		}
		for _, dir := range []string{r.Common, r.Own} {
			if _, overlaid := d.upper(dir); !overlaid {
				d.Outside = append(d.Outside, dir)
			}
		}
		d.Repositories = append(d.Repositories, r)
	}
	if err := w.drop(draftName); err != nil { // what has no record was never mounted
		return nil, err
	}
	return d, os.MkdirAll(w.path(draftName), 0o700)
}

// A mark is what the upper directory has at a name.
type mark uint8

const (
	merged   mark = iota + 1 // a directory through which the user's shows
	opaque                   // a directory that hides the user's
	file                     // a regular file or a link
	whiteout                 // the user's file is removed
)

// marks are by the name in the project.
type marks map[string]mark

const opaqueAttribute = "user.overlay.opaque"

func isOpaque(dir tree.File) bool {
	value := make([]byte, 1)
	n, err := unix.Lgetxattr(dir.Path(), opaqueAttribute, value)
	return err == nil && n == 1 && value[0] == 'y'
}

// scan reads the project's upper directory. A socket or a FIFO counts only as taking the name.
func (d *draft) scan() (marks, error) {
	top, found := d.top(), marks{}
	d.gits = nil
	return found, top.Walk(func(f tree.File, s tree.Stamp) error {
		if s.IsDir() && s.Mode&0o500 != 0o500 {
			_ = f.Allow(0o500) // else the walk fails there
		}
		switch name := f.Name[len(top.Name)+1:]; {
		case d.isGits(name):
			if s.IsDir() && path.Base(name) == ".git" {
				d.gits = append(d.gits, name)
			}
			return fs.SkipDir
		case s.HasContents():
			found[name] = file
		case !s.IsDir():
			found[name] = whiteout
		case found[path.Dir(name)] == opaque || isOpaque(f):
			found[name] = opaque
		default:
			found[name] = merged
		}
		return nil
	}, tree.Fail)
}

// decides reports whether the draft has its own version of a name, or hides the user's.
func (m marks) decides(name string) bool {
	for m[name] == 0 && name != "." {
		name = path.Dir(name)
	}
	return m[name] > merged
}

func (d *draft) obeyed() (Obeyed, error) {
	rules, err := check.NewRules(d.Rules, d.Confined)
	if err != nil {
		return Obeyed{}, err
	}
	return NewObeyed(d.w.project.Path, rules, d.Origins)
}

// changes returns what it can, even with an error.
func (d *draft) changes() (changes []Change, err error) {
	marks, err := d.scan()
	if err != nil {
		return nil, err
	}
	obeyed, err := d.obeyed()
	if err != nil {
		return nil, err
	}
	for name := range d.Base {
		if marks[name] == 0 && marks.decides(name) {
			marks[name] = whiteout
		}
	}
	for name, m := range marks {
		c, real := Change{Name: name, base: d.Base[name]}, d.w.project.File(name)
		if m != whiteout {
			c.source = d.w.store.File(d.top().Name + "/" + name)
		} else if !c.base.Exists() { // the draft has not seen what is there now
			continue
		}
		waits, failure := d.w.compare(&c)
		if failure != nil {
			err = errors.Join(err, fmt.Errorf("%s: %w", safetext.Quote(name), failure))
		}
		if c.version.Exists() || !obeyed.mayRemove(real) {
			c.Root = obeyed.root(real, c.version.IsLink() || c.now.IsLink())
		}
		if waits && (c.Root == "" || !c.IsDirectory()) { // an obeyed directory comes and goes with its files
			changes = append(changes, c)
		}
	}
	d.freeCommitted(changes)
	return changes, err
}

// freeCommitted lets a version that was committed before the draft began be applied without being named.
func (d *draft) freeCommitted(changes []Change) {
	var asked []*Change
	var versions []commits.Version
	for i := range changes {
		if c := &changes[i]; c.Root != "" && c.version.Exists() {
			if v, ok := versionOf(c.source, d.w.project.File(c.Name).Path()); ok {
				asked, versions = append(asked, c), append(versions, v)
			}
		}
	}
	for i, committed := range d.w.git.Committed(d.Repositories, versions) {
		if committed {
			asked[i].Root = ""
		}
	}
}

// takeSums notes the contents of the user's files that the draft has changed, so that a new time or label on one is no conflict.
func (d *draft) takeSums() error {
	marks, err := d.scan()
	if err != nil {
		return err
	}
	for name, base := range d.Base {
		if base.Sum == "" && base.HasContents() && marks[name] >= file {
			now, err := d.w.project.File(name).Summed()
			if base.Sum = now.Sum; err == nil && now == base {
				d.Base[name] = base
			}
		}
	}
	return d.save()
}

// prune takes out of the draft all but the changes that are left, so that its next session sees the user's files there.
func (d *draft) prune(left []Change) error {
	marks, err := d.scan()
	if err != nil {
		return err
	}
	needed := map[string]bool{}
	for _, c := range left {
		for name := c.Name; c.InDraft() && name != "."; name = path.Dir(name) {
			needed[name] = true
		}
	}
	names := slices.Sorted(maps.Keys(marks))
	upper := func(name string) tree.File { return d.w.store.File(d.top().Name + "/" + name) }
	for _, name := range names {
		if s, err := upper(name).Stamp(); err == nil && s.IsDir() && s.Mode&0o200 == 0 {
			_ = upper(name).Allow(0o200) // else a removal in it fails
		}
	}
	// A directory that hides the user's becomes one that does not, with a whiteout for each removal that is left.
	for name := range needed {
		if marks[name] == 0 && marks[path.Dir(name)] == opaque {
			if err := upper(name).In(func(dir int, last string) error { return unix.Mknodat(dir, last, unix.S_IFCHR, 0) }); err != nil {
				return err
			}
		}
	}
	for _, name := range slices.Backward(names) {
		if marks[name] == opaque {
			if err := unix.Lremovexattr(upper(name).Path(), opaqueAttribute); err != nil && !errors.Is(err, unix.ENODATA) {
				return err
			}
		}
	}
	for _, name := range slices.Backward(names) {
		if needed[name] {
			if now, err := d.w.project.File(name).Stamp(); err == nil && now.IsDir() && marks[name] <= opaque {
				d.Base[name] = now
			}
		} else if err := upper(name).Remove(); err != nil && marks[name] > opaque { // a directory may still have git's files
			return err
		} else {
			delete(d.Base, name)
		}
	}
	return d.save()
}
