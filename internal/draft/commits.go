package draft

// The draft's commits. Package commits runs git, and this file sees to labels and to the store.

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"slices"
	"strings"

	"ixlab/internal/cli/safetext"
	"ixlab/internal/draft/commits"
	"ixlab/internal/draft/tree"
	"ixlab/internal/scratch"
	"ixlab/pkg/label"
)

// repositories returns those that the draft began with, and any other in the project that it has made or changed. Scan must have run.
func (d *draft) repositories() (drafts []commits.Draft) {
	all := slices.Clone(d.Repositories)
	for _, name := range d.gits {
		dir := d.w.project.File(name)
		if !slices.ContainsFunc(all, func(r commits.Repository) bool { return r.Own == dir.Path() }) {
			all = append(all, commits.Repository{Top: dir.Parent().Path(), Own: dir.Path(), Common: dir.Path()})
		}
	}
	for _, r := range all {
		own, _ := d.upper(r.Own) // newDraft has given each an overlay
		common, _ := d.upper(r.Common)
		var users tree.Stamp
		name, inside := strings.CutPrefix(r.Common, d.w.project.Path+"/")
		if inside {
			users, _ = d.w.project.File(name).Stamp() // making it then fails too, and says why
		}
		drafts = append(drafts, commits.Draft{Repository: r, UpperOwn: own, UpperCommon: common, New: inside && !users.IsDir()})
	}
	return drafts
}

func (d *draft) branches() (all []commits.Moved, err error) {
	for _, r := range d.repositories() {
		moved, failure := r.Moved()
		all, err = append(all, moved...), errors.Join(err, failure)
	}
	return all, err
}

// eachRepository calls f for each one that the draft has commits for, with an empty directory in the store.
func (w *Work) eachRepository(f func(r commits.Draft, moved []commits.Moved, scratch string) error) error {
	d, err := w.openDraft()
	if d == nil {
		return err
	}
	if _, err := d.scan(); err != nil {
		return err
	}
	for _, r := range d.repositories() {
		moved, failure := r.Moved()
		if failure == nil && moved != nil {
			var dir string
			if dir, failure = os.MkdirTemp(w.path(draftName), "git"); failure == nil {
				failure = errors.Join(f(r, moved, dir), scratch.RemoveTree(dir))
			}
		}
		if failure != nil {
			err = errors.Join(err, fmt.Errorf("the draft's commits in %s: %w", safetext.Quote(r.Top), failure))
		}
	}
	return err
}

func (w *Work) logCommits() (lines []string, err error) {
	err = w.eachRepository(func(r commits.Draft, _ []commits.Moved, scratch string) error {
		more, err := w.git.Log(r, scratch)
		lines = append(lines, more...)
		return err
	})
	return lines, err
}

// bringCommits returns a line for each ref.
func (w *Work) bringCommits() (notes []string, err error) {
	var done []commits.Draft
	err = w.eachRepository(func(r commits.Draft, moved []commits.Moved, scratch string) error {
		checked, err := w.git.Check(r, moved, scratch)
		if err == nil && r.New {
			err = w.makeRepository(r)
		}
		if err == nil {
			err = w.takeObjects(r, checked)
		}
		if err != nil {
			return err
		}
		for _, m := range moved {
			note, err := w.git.Move(r, m)
			if err != nil {
				return err
			}
			notes = append(notes, note)
		}
		if branch := r.Branch(); branch != w.git.Head(r) && slices.ContainsFunc(moved, func(m commits.Moved) bool { return m.Ref == branch }) {
			notes = append(notes, fmt.Sprintf("the draft ended on another branch; to follow it and keep the files as they are, run `git symbolic-ref HEAD %s && git reset`", safetext.Shell(branch)))
		}
		done = append(done, r)
		return nil
	})
	if err != nil {
		return notes, err
	}
	return notes, w.forgetGit(done)
}

// makeRepository makes an empty one where the draft has made its own.
func (w *Work) makeRepository(r commits.Draft) error {
	dir := w.project.File(strings.TrimPrefix(r.Common, w.project.Path+"/"))
	if err := dir.Parent().MakeDirectory(0o777); err != nil {
		return err
	}
	if there, err := dir.Stamp(); err != nil || there.Exists() {
		return cmp.Or(err, tree.ErrInTheWay)
	}
	return w.git.Init(r)
}

// takeObjects gives each checked object the label of the draft's file for it, or else of all its packs.
func (w *Work) takeObjects(r commits.Draft, checked string) error {
	from, err := tree.Open(checked)
	if err != nil {
		return err
	}
	defer from.Close()
	to, err := tree.Open(r.Common + "/objects")
	if err != nil {
		return err
	}
	defer to.Close()
	files, err := r.Objects()
	if err != nil {
		return err
	}
	loose, packed := map[string]label.Label{}, label.Bottom
	for _, f := range files {
		name := path.Join(path.Base(f.Parent().Name), path.Base(f.Name))
		if loose[name], err = w.labelOf(f, to.File(name).Path()); err != nil {
			return err
		} else if strings.HasPrefix(name, "pack/") {
			packed = packed.Join(loose[name])
		}
	}
	var taken []string
	err = from.File(".").Walk(func(f tree.File, s tree.Stamp) error {
		if f.Name == "info" {
			return fs.SkipDir
		} else if s.IsDir() {
			return nil
		}
		l, isLoose := loose[f.Name]
		if taken = append(taken, f.Name); !isLoose {
			l = packed
		}
		return w.install(f, to.File(f.Name), l, nil)
	}, tree.Fail)
	return cmp.Or(err, to.Sync(taken...))
}

// forgetGit has the draft's next session see the user's git directories again.
func (w *Work) forgetGit(done []commits.Draft) error {
	d, err := w.openDraft()
	if d == nil {
		return err
	}
	for _, r := range done {
		err = cmp.Or(err, w.drop(r.UpperCommon.Name), w.drop(r.UpperOwn.Name))
	}
	for i := range d.Repositories {
		d.Repositories[i].Refs = w.git.Refs(d.Repositories[i].Top)
	}
	return cmp.Or(err, d.save())
}
