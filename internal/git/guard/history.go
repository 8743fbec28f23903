package guard

// Which commits are safe to check out. One is not if it brings a version of a hook in the work tree
// that the user does not have, or a file HEAD, which could make a repository of its directory.

import (
	"io/fs"
	"maps"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/go-git/go-git/v5/plumbing"

	"ixlab/internal/git/gitfile"
)

// A history is what has been learnt of a repository's commits. All that a ref on the disk leads to is safe.
type history struct {
	safe      map[gitfile.ID]bool
	offences  map[gitfile.ID]string
	frontier  []gitfile.Commit    // safe ones whose parents are yet to be marked, oldest first
	tips      []gitfile.ID        // safe objects that have not been read
	cleanTree map[gitfile.ID]bool // they bring no HEAD
}

// resolve returns what a ref is on the disk, or "". dir is the git directory that has HEAD.
func (r *repo) resolve(dir, name string) gitfile.ID {
	const mostLinks = 5 // as in git
	for range mostLinks {
		text := firstLine(dir + "/" + name)
		if text == "" {
			text = firstLine(r.dir + "/" + name)
		}
		target, symbolic := strings.CutPrefix(text, "ref: ")
		if id, ok := gitfile.ParseID(text, r.store().Hash); ok {
			return id
		} else if !symbolic {
			break
		}
		name = target
	}
	return r.packed()[name]
}

func (r *repo) packed() map[string]gitfile.ID {
	refs := map[string]gitfile.ID{}
	for line := range strings.Lines(gitfile.ReadSmall(r.dir + "/packed-refs")) {
		text, name, _ := strings.Cut(strings.TrimSuffix(line, "\n"), " ")
		if id, ok := gitfile.ParseID(text, r.store().Hash); ok {
			refs[name] = id
		}
	}
	return refs
}

// trustRefs marks as safe what the refs on the disk name.
func (r *repo) trustRefs(dir string) {
	if r.safe == nil {
		r.history = history{safe: map[gitfile.ID]bool{}, offences: map[gitfile.ID]string{}, cleanTree: map[gitfile.ID]bool{}}
	}
	tips := append(slices.Collect(maps.Values(r.packed())), r.resolve(dir, "HEAD"))
	_ = filepath.WalkDir(r.dir+"/refs", func(file string, entry fs.DirEntry, err error) error { // which returns no error
		if err == nil && !entry.IsDir() && !strings.HasSuffix(file, ".lock") {
			if id, ok := gitfile.ParseID(firstLine(file), r.store().Hash); ok {
				tips = append(tips, id)
			}
		}
		return nil
	})
	for _, id := range tips {
		if id != "" && !r.safe[id] {
			r.safe[id], r.tips = true, append(r.tips, id)
		}
	}
}

// trustSince marks as safe the ancestors of safe commits, back to a time.
func (r *repo) trustSince(time int64) {
	push := func(id gitfile.ID) {
		r.safe[id] = true
		if commit, err := r.store().Commit(id); err == nil {
			at, _ := slices.BinarySearchFunc(r.frontier, commit.Time, func(c gitfile.Commit, t int64) int { return int(c.Time - t) })
			r.frontier = slices.Insert(r.frontier, at, commit)
		}
	}
	for _, id := range r.tips {
		if id, _, err := r.store().Peel(id); err == nil {
			push(id)
		}
	}
	for r.tips = nil; len(r.frontier) > 0 && r.frontier[len(r.frontier)-1].Time >= time; {
		newest := r.frontier[len(r.frontier)-1]
		r.frontier = r.frontier[:len(r.frontier)-1]
		for _, parent := range newest.Parents {
			if !r.safe[parent] {
				push(parent)
			}
		}
	}
}

// An audit judges commits for one git directory.
type audit struct {
	*repo
	g      *Guard
	gitDir string
}

func (c *change) offence(id gitfile.ID) string { return audit{c.repo, c.Guard, c.dir}.offence(id) }

const unreadable = "has objects that are missing or malformed"

// offence says why an object is not safe to check out, as a predicate, or returns "".
func (a audit) offence(id gitfile.ID) string {
	if a.safe == nil {
		a.trustRefs(a.gitDir)
	}
	if a.safe[id] || id.IsZero() {
		return ""
	}
	why := a.offences[id]
	if why == "" {
		why = a.examine(id)
	}
	if why != "" && why != unreadable { // dates can mislead, and the user may have added the commit meanwhile
		a.trustRefs(a.gitDir)
		before := len(a.safe)
		if a.trustSince(-1 << 62); a.offences[id] == "" || len(a.safe) > before {
			why = a.examine(id)
		}
		a.offences[id] = why
	}
	if why == "" {
		a.safe[id] = true
	}
	return why
}

// headTree returns the tree of HEAD as it is on the disk, in a list that is empty if there is none.
func (a audit) headTree() []gitfile.ID {
	if commit, err := a.store().Commit(a.resolve(a.gitDir, "HEAD")); err == nil {
		return []gitfile.ID{commit.Tree}
	}
	return nil
}

func (a audit) examine(tip gitfile.ID) string {
	tip, kind, err := a.store().Peel(tip)
	switch {
	case err != nil:
		return unreadable
	case kind == plumbing.TreeObject:
		return a.compare("", tip, a.headTree())
	case kind != plumbing.CommitObject:
		return ""
	}
	// With no hook to run, the commits on the way to the tip can do nothing.
	if commit, err := a.store().Commit(tip); err == nil && len(a.hooks)+len(a.managed) == 0 && a.compare("", commit.Tree, a.headTree()) == "" {
		return ""
	}
	shallow, seen := gitfile.ReadSmall(a.dir+"/shallow"), map[gitfile.ID]bool{}
	for todo := []gitfile.ID{tip}; len(todo) > 0; {
		id := todo[len(todo)-1]
		if todo = todo[:len(todo)-1]; seen[id] || a.safe[id] {
			continue
		}
		commit, err := a.store().Commit(id)
		if err != nil {
			return unreadable
		}
		if a.trustSince(commit.Time); a.safe[id] {
			continue
		}
		seen[id] = true
		trees := a.headTree()
		for _, parent := range commit.Parents {
			if p, err := a.store().Commit(parent); err == nil {
				trees, todo = append(trees, p.Tree), append(todo, parent)
			} else if !strings.Contains(shallow, id.String()) {
				return unreadable
			}
		}
		if why := a.compare("", commit.Tree, trees); why != "" {
			return why
		}
	}
	maps.Copy(a.safe, seen)
	return ""
}

// compare is offence for the tree at a path, given the safe trees there.
func (a audit) compare(dir string, id gitfile.ID, bases []gitfile.ID) string {
	const longestPath = 4096
	hooked := dir == "" || a.obeys(dir) || a.g.hasHookedSubmodule(a.gitDir, dir)
	if slices.Contains(bases, id) || !hooked && a.cleanTree[id] {
		return ""
	}
	tree, err := a.store().Tree(id)
	if err != nil || len(dir) > longestPath {
		return unreadable
	}
	var before []gitfile.Tree
	for _, base := range bases {
		if t, err := a.store().Tree(base); err == nil {
			before = append(before, t)
		}
	}
	if tree["HEAD"].ID != "" && (tree["objects"].ID != "" || tree["commondir"].ID != "") {
		return "changes " + quote(dir+"/") + ", which git would take for a repository"
	}
	for _, name := range slices.Sorted(maps.Keys(tree)) {
		version, rel := tree[name], path.Join(dir, name)
		var subtrees []gitfile.ID
		known := false
		for _, t := range before {
			if known = known || t[name] == version; t[name].Mode == gitfile.ModeTree {
				subtrees = append(subtrees, t[name].ID)
			}
		}
		why := ""
		switch {
		case known:
		case version.Mode == gitfile.ModeTree:
			why = a.compare(rel, version.ID, subtrees)
		default:
			why = a.leaf(rel, version)
		}
		if why != "" {
			return why
		}
	}
	a.cleanTree[id] = true
	return ""
}

// leaf is offence for a new version of a file or a submodule.
func (a audit) leaf(rel string, version gitfile.Version) string {
	tree := a.g.treeOf(a.gitDir)
	if a.obeys(rel) || path.Base(rel) == "HEAD" {
		if a.g.newTrees[tree] != nil || !a.g.inRoots(tree) && a.gitDir != a.g.own { // the session may have chosen what is there
			tree = a.g.treeOf(a.g.own)
		}
		if real, _ := a.g.onDisk(tree, rel, a.store().Hash); real != version && !a.isInSafeCommit(rel, version) {
			return "changes " + quote(rel) + ", which git would run or obey"
		}
	}
	if version.Mode == gitfile.ModeSubmodule {
		for dir, at := range a.g.trees {
			if sub := a.g.repoAt(commonOf(dir)); at == tree+"/"+rel && len(sub.hooks)+len(sub.managed) > 0 && sub != a.repo {
				if why := (audit{sub, a.g, dir}).offence(version.ID); why != "" {
					return "moves the submodule " + quote(rel) + " to a commit that " + why
				}
			}
		}
	}
	return ""
}

// isInSafeCommit reports whether a commit that is known to be safe has that version of a hook, as when a branch of the user's
// is rebased. That gives the session nothing new, since it could have made that commit a parent of its own.
func (a audit) isInSafeCommit(rel string, version gitfile.Version) bool {
	if !a.obeys(rel) {
		return false
	}
	for id := range a.safe {
		if commit, err := a.store().Commit(id); err == nil && a.inTree([]gitfile.ID{commit.Tree})(rel) == version {
			return true
		}
	}
	return false
}

// hasHookedSubmodule reports whether a repository with hooks in its work tree lies below a path of another's.
func (g *Guard) hasHookedSubmodule(gitDir, rel string) bool {
	for dir, at := range g.trees {
		if sub := g.repos[dir]; sub != nil && dir != gitDir && len(sub.hooks)+len(sub.managed) > 0 && within(at, g.treeOf(gitDir)+"/"+rel) {
			return true
		}
	}
	return false
}

// atHead returns a function that gives the version of a path in HEAD as it is on the disk.
func (a audit) atHead() func(rel string) gitfile.Version { return a.inTree(a.headTree()) }

// inTree is atHead for any tree, in a list that is empty if there is none.
func (a audit) inTree(top []gitfile.ID) func(rel string) gitfile.Version {
	trees := map[gitfile.ID]gitfile.Tree{}
	return func(rel string) (v gitfile.Version) {
		if top == nil {
			return v
		}
		v = gitfile.Version{Mode: gitfile.ModeTree, ID: top[0]}
		for name := range strings.SplitSeq(strings.TrimSuffix(rel, "/"), "/") {
			if v.Mode != gitfile.ModeTree {
				return gitfile.Version{}
			}
			if trees[v.ID] == nil {
				trees[v.ID], _ = a.store().Tree(v.ID) // one that cannot be read has nothing
			}
			v = trees[v.ID][name]
		}
		return v
	}
}
