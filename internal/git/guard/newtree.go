package guard

// The work trees and repositories that a session makes. No path rule knows of
// them, so the guard itself keeps the hooks in them as they are committed.

import (
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/go-git/go-git/v5/plumbing"

	"ixlab/internal/git/gitfile"
	"ixlab/internal/inspect"
	"ixlab/internal/tablefile/links"
	"ixlab/pkg/check"
)

// A workTree is one that the session has made.
type workTree struct {
	dir   string // its git directory
	hooks []string
}

// admitTop admits an act on a git directory itself, or on the file .git that stands for one.
func (g *Guard) admitTop(at place, act inspect.Act, lasting bool) error {
	dotGit := filepath.Base(at.dir) == ".git"
	info, err := os.Lstat(at.dir)
	switch {
	case act == inspect.Remove && err == nil && info.IsDir(): // the kernel refuses, unless it is empty
	case act == inspect.Remove && (lasting || at.dir == g.treeOf(g.own)+"/.git"), act == inspect.Write && !dotGit:
		return errUnlisted
	case act == inspect.MakeDirectory && dotGit:
		return g.beginTree(filepath.Dir(at.dir), at.dir)
	}
	return nil
}

// beginTree notes that a directory is about to become a work tree. What is in it must not become a hook.
func (g *Guard) beginTree(tree, dir string) error {
	if g.trees[dir] == tree && g.newTrees[tree] == nil && g.found[dir] != nil {
		return nil // the path rules know it
	}
	r := g.repoAt(commonOf(dir))
	r.guardNamed(g, g.Global, tree)
	hooks := slices.Concat(r.hooks, r.managed)
	if known := g.newTrees[tree]; known == nil || known.dir != dir {
		for _, rel := range hooks {
			file := tree + "/" + rel
			if (exists(file) || links.Follow(file).Links != nil) && g.Strict.At(file).Has(check.MayWrite) {
				return errors.New("git would then run or obey " + quote(rel) + ", which is there already")
			}
		}
	}
	g.newTrees[tree], g.trees[dir] = &workTree{dir, hooks}, tree
	return nil
}

// admitInNewTree is Admit for a path outside git's directories.
func (g *Guard) admitInNewTree(path string, act inspect.Act) (inspect.Handling, error) {
	for tree, t := range g.newTrees {
		if len(t.hooks) == 0 {
			continue
		}
		if within(tree, path) && act == inspect.MakeOther {
			return inspect.Plain, errors.New("it holds a work tree with hooks in it, which would lose their guard")
		}
		rel, inside := strings.CutPrefix(path, tree+"/")
		switch {
		case !inside || !touches(t.hooks, rel):
		case act == inspect.MakeLink || act == inspect.MakeOther:
			return inspect.Plain, errors.New("git runs what is there")
		case act == inspect.Setattr && slices.Contains(hookNames, filepath.Base(rel)):
			return inspect.Reviewed, errors.New("git runs what is there")
		default:
			return inspect.Reviewed, nil
		}
	}
	return inspect.Elsewhere, nil
}

// newHook reviews a hook in a new work tree. It must be as it is committed, or as the user has it.
func (c *change) newHook() (inspect.Verdict, error) {
	text, err := c.contents()
	for tree, t := range c.newTrees {
		rel, inside := strings.CutPrefix(c.Path, tree+"/")
		if err != nil || text == "" || !inside || !touches(t.hooks, rel) {
			continue
		}
		a := audit{c.repoAt(commonOf(t.dir)), c.Guard, t.dir}
		id, _ := gitfile.Sum(a.store().Hash, plumbing.BlobObject, int64(len(text)), strings.NewReader(text)) // the size is right
		if users, _ := c.onDisk(c.treeOf(c.own), rel, a.store().Hash); id != a.atHead()(rel).ID && id != users.ID {
			err = errors.New("git would run or obey it, and it is not as it is committed")
		}
	}
	return inspect.Verdict{}, err
}

// pointer reviews a file .git. It must lead to a git directory that is guarded for as long as the file is there.
func (c *change) pointer() (inspect.Verdict, error) {
	text, err := c.contents()
	if err != nil {
		return inspect.Verdict{}, err
	}
	tree := filepath.Dir(c.Path)
	named, ok := strings.CutPrefix(strings.TrimSuffix(text, "\n"), "gitdir: ")
	target := from(tree, named)
	at, guarded := c.locate(target)
	holder, _, _ := strings.Cut(target, "/.git/")
	old, _ := strings.CutPrefix(firstLine(c.Path), "gitdir: ")
	switch own := commonOf(c.own); {
	case text == "" && old == "":
		return inspect.Verdict{}, nil
	case old != "" && from(tree, old) == target:
		return inspect.Verdict{Contents: []byte("gitdir: " + old + "\n")}, nil
	case !ok || old != "" || filepath.Clean(named) != named || strings.ContainsAny(named, "\n\r\x00") || strings.TrimSpace(named) != named,
		!guarded || links.Follow(target).Links != nil || c.foreign[target],
		// The last part of a submodule's name looks like a file's.
		at.name != "." && !at.isDirectory() || directory.MatchString(at.name) || filepath.Base(target) == ".git",
		c.found[target] != nil && commonOf(target) == target && !strings.Contains(target, "/modules/"),
		(holder == target || !within(tree, holder)) && (c.own == "" || !within(target, own)):
		return inspect.Verdict{}, errors.New("it must lead to a work tree's or a submodule's directory in this repository")
	}
	if err := c.beginTree(tree, target); err != nil {
		return inspect.Verdict{}, err
	}
	if !filepath.IsAbs(named) && !strings.HasPrefix(strings.TrimLeft(named, "./"), "git/") { // it would lead anywhere once it is moved
		return inspect.Verdict{Contents: []byte("gitdir: " + target + "\n")}, nil
	}
	return inspect.Verdict{}, nil
}

func (c *change) commonDir() (inspect.Verdict, error) {
	if text, err := c.contents(); err != nil || c.dir == c.common || text != "../..\n" {
		return inspect.Verdict{}, errors.Join(err, errUnlisted)
	}
	return inspect.Verdict{}, nil
}

// backPointer reviews the file that says where a linked work tree is. git worktree repair writes there.
func (c *change) backPointer() (inspect.Verdict, error) {
	text, err := c.contents()
	if err != nil || c.dir == c.common {
		return inspect.Verdict{}, errors.Join(err, errUnlisted)
	}
	named := strings.TrimSuffix(text, "\n")
	dotGit := from(c.dir, named)
	_, missing := os.Lstat(c.files.Real(filepath.Dir(dotGit)))
	inScratch := c.Scratch != "" && within(dotGit, c.Scratch)
	if filepath.Base(dotGit) == ".git" && !strings.ContainsAny(dotGit, "\n\x00") && filepath.Clean(named) == named &&
		(inScratch || errors.Is(missing, os.ErrNotExist) || c.inRoots(dotGit) && links.Follow(dotGit).Links == nil) {
		return inspect.Verdict{}, nil
	}
	return c.keepOld("")
}
