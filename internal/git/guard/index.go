package guard

// The index says what git checkout writes, and which files git need not look at. The session
// reads its own. The disk gets one with only safe entries, and with nothing that saves git a look.

import (
	"bytes"
	"cmp"
	"errors"
	"os"
	"path"
	"slices"
	"strings"

	"golang.org/x/sys/unix"

	"ixlab/internal/git/gitfile"
	"ixlab/internal/inspect"
	"ixlab/pkg/check"
)

func (r *repo) parseIndex(dir string, data []byte) ([]gitfile.Entry, error) {
	return gitfile.ParseIndex(data, r.store().Hash, func(id gitfile.ID) []byte {
		shared, _ := os.ReadFile(dir + "/sharedindex." + id.String()) // ParseIndex refuses what is missing
		return shared
	})
}

// sharedIndex reviews the larger part of a split index. The index on the disk may refer to an old one by its checksum.
func (c *change) sharedIndex() (inspect.Verdict, error) {
	text, err := c.contents()
	hash := c.repo.store().Hash
	sum := hash.New()
	sum.Write([]byte(text[:max(0, len(text)-hash.Size())]))
	if id, _ := c.parseID(strings.TrimPrefix(c.name, "sharedindex.")); err == nil && gitfile.ID(sum.Sum(nil)) != id {
		err = errors.New("a shared index must be named by its checksum")
	}
	return inspect.Verdict{}, err
}

type entryKey struct {
	path  string
	stage uint8
}

func (c *change) index() (inspect.Verdict, error) {
	text, err := c.contents()
	if err != nil {
		return inspect.Verdict{}, err
	}
	entries, err := c.repo.parseIndex(c.dir, []byte(text))
	if err != nil {
		return inspect.Verdict{}, err
	}
	oldText, _ := c.old()
	oldEntries, _ := c.repo.parseIndex(c.dir, []byte(oldText)) // if there is none, every entry is new
	if c.foreign[c.dir] {                                      // git status refreshes the index of each submodule
		if !slices.EqualFunc(entries, oldEntries, func(a, b gitfile.Entry) bool { return a.Path == b.Path && a.Version == b.Version }) {
			c.note.text = "the change to " + c.display(c.Path) + " held for the session only"
		}
		return c.keepOld("")
	}
	old := make(map[entryKey]*gitfile.Entry, len(oldEntries))
	for i, e := range oldEntries {
		old[entryKey{e.Path, e.Stage}] = &oldEntries[i]
	}
	a, tree := audit{c.repo, c.Guard, c.dir}, c.treeOf(c.dir)
	atHead, sparse := a.atHead(), c.isSparse()
	var kept, leftOut []gitfile.Entry
	for _, e := range entries {
		was := cmp.Or(old[entryKey{e.Path, e.Stage}], old[entryKey{e.Path, 0}], &gitfile.Entry{})
		if e.Version != was.Version && !a.maySet(tree, e, atHead) {
			if leftOut = append(leftOut, e); was.Path == "" {
				continue
			}
			e = *was
		}
		absent := sparse && e.SkipWorktree && e.Version == atHead(e.Path) && !exists(c.files.Real(tree+"/"+e.Path))
		e.AssumeUnchanged, e.SkipWorktree = e.AssumeUnchanged && was.AssumeUnchanged, e.SkipWorktree && (was.SkipWorktree || absent)
		// Git compares whole seconds, so a file that is as young as the session could change unnoticed.
		if e.Stat = was.Stat; e.Version != was.Version || int64(e.Stat.Changed) >= c.began.Unix()-1 {
			e.Stat = gitfile.Stat{}
		}
		kept = append(kept, e)
	}
	if c.Labelled {
		leftOut = nil
	}
	c.indexes[c.Path] = writtenIndex{c.place, leftOut}
	return inspect.Verdict{Contents: gitfile.FormatIndex(inOrder(kept), c.repo.store().Hash), Private: true}, nil
}

// A writtenIndex is one that the session has written.
type writtenIndex struct {
	place
	leftOut []gitfile.Entry // of the session's last version
}

// inOrder sorts entries as git needs them. Of two for one path it keeps the first.
func inOrder(entries []gitfile.Entry) []gitfile.Entry {
	slices.SortStableFunc(entries, func(a, b gitfile.Entry) int {
		return cmp.Or(strings.Compare(a.Path, b.Path), cmp.Compare(a.Stage, b.Stage))
	})
	return slices.CompactFunc(entries, func(a, b gitfile.Entry) bool { return a.Path == b.Path && (a.Stage == b.Stage || a.Stage == 0) })
}

func (c *change) isSparse() bool {
	own := gitfile.ParseConfig(gitfile.ReadSmall(c.dir + "/config.worktree"))
	return gitfile.Last(slices.Concat(c.Global, c.repo.settings(), own), "core.sparsecheckout") == "true"
}

// maySet reports whether the index may have a new entry: whether git would write nothing by it that the session could not.
func (a audit) maySet(tree string, e gitfile.Entry, atHead func(string) gitfile.Version) bool {
	isTree := e.Mode == gitfile.ModeTree // as in a sparse index
	name := e.Path
	if isTree {
		name = strings.TrimSuffix(name, "/")
	}
	if slices.ContainsFunc(strings.Split(name, "/"), func(part string) bool { return !gitfile.ValidName(part) }) {
		return false
	}
	file := path.Join("/", tree, name)
	// A link or a file takes the place of a directory with all that is in it.
	ruled := (a.g.inRoots(tree) || a.gitDir == a.g.own) && (!a.g.Strict.At(file).Has(check.MayWrite) || e.Mode == gitfile.ModeLink && a.g.Strict.Steers(file))
	switch {
	case !isTree && !slices.Contains([]uint32{gitfile.ModeFile, gitfile.ModeExecutable, gitfile.ModeLink, gitfile.ModeSubmodule}, e.Mode):
		return false
	case !isTree && !ruled && a.leaf(name, e.Version) == "", e.Version == atHead(name):
		return true
	}
	real, _ := a.g.onDisk(tree, name, a.store().Hash)
	return real == e.Version && a.leaf(name, e.Version) == ""
}

// refresh gives an index the status of each file that is as its entry says, as git status would.
// Without it, git's plumbing would take those files for changed. It also adds the entries that were left out
// and have since been committed. It returns all the entries, and the paths of those that stay out.
func (g *Guard) refresh(at writtenIndex) (entries []gitfile.Entry, leftOut []string) {
	file, r, tree := at.dir+"/index", g.repoAt(at.common), g.treeOf(at.dir)
	current, err := os.Open(file)
	if err != nil {
		return nil, nil
	}
	defer current.Close()
	var owner unix.Stat_t
	if unix.Fstat(int(current.Fd()), &owner) != nil || !g.files.Public(current) {
		return nil, nil
	}
	data, _ := os.ReadFile(file) // parseIndex refuses what is missing
	entries, err = r.parseIndex(at.dir, data)
	if _, written := g.indexes[file]; err != nil || !written {
		return entries, leftOut
	}
	atHead, committed := audit{r, g, at.dir}.atHead(), []gitfile.Entry(nil)
	for _, e := range at.leftOut {
		if e.Version == atHead(e.Path) {
			committed = append(committed, gitfile.Entry{Path: e.Path, Version: e.Version})
		} else {
			leftOut = append(leftOut, e.Path)
		}
	}
	entries = inOrder(append(committed, entries...))
	for i := range entries {
		if e := &entries[i]; e.Stat == (gitfile.Stat{}) && e.Stage == 0 && !e.IntentToAdd {
			if real, s := g.onDisk(tree, e.Path, r.store().Hash); real == e.Version {
				e.Stat = gitfile.Stat{
					Changed: uint32(s.Ctim.Sec), ChangedNanos: uint32(s.Ctim.Nsec), Modified: uint32(s.Mtim.Sec), ModifiedNanos: uint32(s.Mtim.Nsec),
					Device: uint32(s.Dev), Inode: uint32(s.Ino), User: s.Uid, Group: s.Gid, Size: uint32(s.Size),
				}
			}
		}
	}
	lock, err := os.OpenFile(file+".lock", os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return entries, leftOut // another git is at work, and refreshes it
	}
	_, err = lock.Write(gitfile.FormatIndex(entries, r.store().Hash))
	_ = lock.Chown(int(owner.Uid), int(owner.Gid)) // which only root has to do
	now, _ := os.ReadFile(file)
	if errors.Join(err, lock.Chmod(os.FileMode(owner.Mode&0o777)), lock.Close()) != nil || !bytes.Equal(now, data) || os.Rename(lock.Name(), file) != nil {
		_ = os.Remove(lock.Name()) // the index is right as it is
	}
	return entries, leftOut
}
