package commits

// Git never runs in the draft's own git directory. Only its refs and its object files are read. Those are put in a new,
// empty repository, which makes a bundle; git checks that, and unpacks it in a second one, from which the objects are taken.

import (
	"bufio"
	"cmp"
	"errors"
	"fmt"
	"maps"
	"os"
	"path"
	"regexp"
	"slices"
	"strings"
	"sync"

	"ixlab/internal/draft/tree"
)

// A Draft is a repository, and the upper directories of its two git directories.
type Draft struct {
	Repository
	UpperOwn, UpperCommon tree.File
	New                   bool // the user has no such repository
}

// A Moved ref is one that the draft has made, or given another value.
type Moved struct{ Ref, ID string }

// Name is what the user calls the ref.
func (m Moved) Name() string {
	return strings.TrimPrefix(strings.TrimPrefix(strings.TrimPrefix(m.Ref, "refs/"), "heads/"), "tags/")
}

var (
	objectName = sync.OnceValue(func() *regexp.Regexp { return regexp.MustCompile(`^([0-9a-f]{40}|[0-9a-f]{64})$`) })
	objectFile = sync.OnceValue(func() *regexp.Regexp {
		return regexp.MustCompile(`^([0-9a-f]{2}/[0-9a-f]+|pack/pack-[0-9a-f]+\.(pack|idx))$`)
	})
)

func below(dir tree.File, name string) tree.File { return dir.Tree.File(path.Join(dir.Name, name)) }

// line returns the text of a small file, or "".
func line(f tree.File) string {
	if s, err := f.Stamp(); err != nil || !s.HasContents() {
		return ""
	}
	text, _ := f.Read(4096) // what cannot be read is no ref
	return strings.TrimSpace(string(text))
}

// comesBack reports whether a ref is a branch, a tag or the stash.
func comesBack(ref string) bool {
	return strings.HasPrefix(ref, "refs/heads/") || strings.HasPrefix(ref, "refs/tags/") || ref == "refs/stash"
}

// Moved returns the refs that would come back, by name. A detached HEAD counts as one.
func (d Draft) Moved() (moved []Moved, err error) {
	if s, _ := below(d.UpperCommon, "reftable").Stamp(); s.Exists() { // else there is nothing to read there
		return nil, errors.New("the draft has changed refs that are kept in a reftable, and labsh reads only files")
	}
	refs := map[string]string{"HEAD": line(below(d.UpperOwn, "HEAD"))}
	if s, _ := below(d.UpperCommon, "packed-refs").Stamp(); s.HasContents() { // likewise
		packed, err := below(d.UpperCommon, "packed-refs").Read(MostBytes)
		if err != nil {
			return nil, err
		}
		for text := range strings.Lines(string(packed)) {
			if id, ref, _ := strings.Cut(strings.TrimSpace(text), " "); comesBack(ref) && !d.isLoose(ref) {
				refs[ref] = id
			}
		}
	}
	err = below(d.UpperCommon, "refs").Walk(func(f tree.File, s tree.Stamp) error {
		if ref := f.Name[len(d.UpperCommon.Name)+1:]; s.HasContents() && comesBack(ref) && !strings.HasSuffix(ref, ".lock") {
			refs[ref] = line(f)
		}
		return nil
	}, tree.Fail)
	known := slices.Collect(maps.Values(d.Refs))
	for _, ref := range slices.Sorted(maps.Keys(refs)) {
		if id := refs[ref]; objectName().MatchString(id) && id != d.Refs[ref] && (ref != "HEAD" || !slices.Contains(known, id)) {
			moved = append(moved, Moved{ref, id})
		}
	}
	return moved, err
}

// isLoose reports whether the draft still sees a file of the user's for a ref.
func (d Draft) isLoose(ref string) bool {
	_, absent := os.Lstat(path.Join(d.Common, ref))
	removed, _ := below(d.UpperCommon, ref).Stamp() // if it cannot be read, the walk of refs says so
	return absent == nil && !removed.Exists()
}

// Branch returns the ref that the draft has checked out, or "" if it has not touched HEAD.
func (d Draft) Branch() string {
	ref, _ := strings.CutPrefix(line(below(d.UpperOwn, "HEAD")), "ref: ")
	return ref
}

// Objects returns the draft's own object files.
func (d Draft) Objects() (files []tree.File, err error) {
	top := below(d.UpperCommon, "objects")
	err = top.Walk(func(f tree.File, s tree.Stamp) error {
		if s.HasContents() && !s.IsLink() && objectFile().MatchString(f.Name[len(top.Name)+1:]) {
			files = append(files, f)
		}
		return nil
	}, tree.Fail)
	return files, err
}

// borrow makes an empty repository at dir, which also sees the objects of the user's.
func (g Git) borrow(d Draft, dir string) error {
	if d.New {
		_, err := g.run("/", nil, "init", "--bare", "--template=", dir)
		return err
	}
	format, err := g.run(d.Top, nil, "rev-parse", "--show-object-format")
	if err == nil {
		_, err = g.run("/", nil, "init", "--bare", "--template=", "--object-format="+format, dir)
	}
	if err != nil {
		return err
	}
	if shallow, err := os.ReadFile(d.Common + "/shallow"); err == nil {
		if err := os.WriteFile(dir+"/shallow", shallow, 0o600); err != nil {
			return err
		}
	}
	return os.WriteFile(dir+"/objects/info/alternates", []byte(d.Common+"/objects\n"), 0o600)
}

// gather makes a repository at dir with the draft's objects and its moved refs. It returns the revisions that are new in it.
func (g Git) gather(d Draft, moved []Moved, dir string) (revisions string, err error) {
	objects, err := d.Objects()
	if err = cmp.Or(err, g.borrow(d, dir)); err != nil {
		return "", err
	}
	for _, f := range objects {
		to := dir + f.Name[len(d.UpperCommon.Name):]
		if err := cmp.Or(os.MkdirAll(path.Dir(to), 0o700), os.Link(f.Path(), to)); err != nil {
			return "", err
		}
	}
	var updates strings.Builder
	for i, m := range moved {
		fmt.Fprintf(&updates, "create refs/draft/%d %s\n", i, m.ID)
		revisions += fmt.Sprintf("refs/draft/%d\n", i)
	}
	_, err = g.run(dir, strings.NewReader(updates.String()), "update-ref", "--stdin")
	return revisions + g.known(d), err
}

// known returns the revisions that the user's repository has, each negated.
func (g Git) known(d Draft) (revisions string) {
	if d.New {
		return ""
	}
	for _, id := range g.Refs(d.Top) {
		revisions += "^" + id + "\n"
	}
	return revisions
}

// Log describes the draft's commits. Scratch is an empty directory on the draft's file system.
func (g Git) Log(d Draft, scratch string) (lines []string, err error) {
	moved, err := d.Moved()
	if err != nil || moved == nil {
		return nil, err
	}
	if _, err := g.gather(d, moved, scratch+"/draft.git"); err != nil {
		return nil, err
	}
	known := g.known(d)
	for _, m := range moved {
		log, err := g.run(scratch+"/draft.git", strings.NewReader(m.ID+"\n"+known), "log", "--no-show-signature", "--no-color", "--format=  %h %s", "--name-only", "--stdin")
		if err != nil {
			return lines, err
		}
		lines = append(lines, fmt.Sprintf("commits: %s is at %.12s", m.Name(), m.ID))
		for text := range strings.SplitSeq(log, "\n") {
			if strings.HasPrefix(text, "  ") {
				lines = append(lines, text)
			} else if text != "" {
				lines = append(lines, "    "+text)
			}
		}
	}
	return lines, nil
}

// Check returns a directory of loose objects: all that the moved refs need and the user's repository
// lacks, each of which has passed git's strict checks. Scratch is as for Log.
func (g Git) Check(d Draft, moved []Moved, scratch string) (objects string, err error) {
	source, checked, bundle := scratch+"/draft.git", scratch+"/checked.git", scratch+"/bundle"
	revisions, err := g.gather(d, moved, source)
	if err = cmp.Or(err, g.borrow(d, checked)); err != nil {
		return "", err
	}
	fresh, err := g.run(source, strings.NewReader(revisions), "rev-list", "--objects", "--max-count=1", "--stdin")
	if err == nil && fresh != "" { // git makes no empty bundle
		if _, err = g.run(source, strings.NewReader(revisions), "bundle", "create", "--quiet", bundle, "--stdin"); err == nil {
			err = g.unpack(bundle, checked)
		}
	}
	if err != nil {
		return "", err
	}
	var wanted strings.Builder
	for _, m := range moved {
		wanted.WriteString(m.ID + "\n")
	}
	_, err = g.run(checked, strings.NewReader(wanted.String()+g.known(d)), "rev-list", "--objects", "--quiet", "--stdin")
	return checked + "/objects", err
}

// unpack feeds git the pack in a bundle, since git bundle itself checks no object's contents.
func (g Git) unpack(bundle, repository string) error {
	file, err := os.Open(bundle)
	if err != nil {
		return err
	}
	defer file.Close()
	pack := bufio.NewReader(file)
	for header := ""; header != "\n"; {
		if header, err = pack.ReadString('\n'); err != nil {
			return fmt.Errorf("the bundle is cut short: %w", err)
		}
	}
	_, err = g.run(repository, pack, "unpack-objects", "--strict", "-q")
	return err
}

// Init makes the repository of a New draft, on the same branch and with git's own settings.
func (g Git) Init(d Draft) error {
	args := []string{"init", "--quiet"}
	if branch, ok := strings.CutPrefix(d.Branch(), "refs/heads/"); ok {
		args = append(args, "--initial-branch="+branch)
	}
	_, err := g.run(d.Top, nil, args...)
	return err
}

// asidePrefix begins the branch that gets the commits of a ref which cannot be moved.
const asidePrefix = "labsh-draft/"

// Move gives a ref of the user's repository, which has the objects by now, the draft's value. If the user has
// moved it too, or has it checked out elsewhere, the value goes to a new branch. It returns a line that says which.
func (g Git) Move(d Draft, m Moved) (note string, err error) {
	now := g.Refs(d.Top)
	was := now[m.Ref]
	why := g.whyNot(d, m, was)
	if why == "" && g.Head(d) == m.Ref && was != m.ID {
		// The index goes first: a second try finds it moved, and a ref that is not.
		trees := slices.DeleteFunc([]string{was, m.ID}, func(id string) bool { return id == "" })
		if _, err := g.run(d.Top, nil, append([]string{"read-tree", "-m", "-i"}, trees...)...); err != nil {
			if !strings.Contains(err.Error(), "would be overwritten") {
				return "", err
			}
			why = "you have staged other changes to its files"
		}
	}
	ref := m.Ref
	if note = fmt.Sprintf("%s is now at %.12s", m.Name(), m.ID); why != "" {
		ref, was = "refs/heads/"+asidePrefix+m.Name(), ""
		if now[ref] != "" && now[ref] != m.ID {
			ref += "-" + m.ID[:8]
		}
		note = fmt.Sprintf("%s stays as it is, since %s; the draft's commits are on the branch %s", m.Name(), why, strings.TrimPrefix(ref, "refs/heads/"))
	}
	if now[ref] != m.ID {
		_, err = g.run(d.Top, nil, "update-ref", "--no-deref", "-m", "labsh --apply", ref, m.ID, was)
	}
	return note, err
}

func (g Git) whyNot(d Draft, m Moved, was string) string {
	switch {
	case m.Ref == "HEAD" || m.Ref == "refs/stash":
		return "it is no branch"
	case was == m.ID:
		return ""
	case strings.HasPrefix(m.Ref, "refs/tags/") && was != "":
		return "you have a tag of that name"
	case was != d.Refs[m.Ref]:
		if _, err := g.run(d.Top, nil, "merge-base", "--is-ancestor", was, m.ID); err != nil {
			return "you have moved it too"
		}
	}
	trees, _ := g.run(d.Top, nil, "worktree", "list", "--porcelain") // it has worked when the draft began
	if g.Head(d) != m.Ref && strings.Contains(trees+"\n", "\nbranch "+m.Ref+"\n") {
		return "another work tree has it checked out"
	}
	return ""
}

// Head returns the ref that the user has checked out, or "".
func (g Git) Head(d Draft) string {
	head, _ := g.run(d.Top, nil, "symbolic-ref", "-q", "HEAD") // a detached HEAD is no ref
	return head
}
