package guard

// What is known of a repository and of its work trees.

import (
	"crypto"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/go-git/go-git/v5/plumbing"
	"golang.org/x/sys/unix"

	"ixlab/internal/cli/safetext"
	"ixlab/internal/git/gitfile"
	"ixlab/internal/kernel"
	"ixlab/internal/tablefile/links"
	"ixlab/pkg/check"
)

var quote = safetext.Quote

// A repo is a common directory.
type repo struct {
	dir     string
	hooks   []string // the paths in a work tree that git runs or obeys
	managed []string // those that a hook manager does, which the option obeyed guards in the work tree
	made    bool     // by this session, so the user has no habits there yet
	objects *gitfile.Store
	history
}

func (g *Guard) repoAt(common string) *repo {
	if g.repos[common] == nil {
		g.repos[common] = &repo{dir: common}
	}
	return g.repos[common]
}

func (r *repo) settings() []gitfile.Setting {
	return gitfile.ParseConfig(gitfile.ReadSmall(r.dir + "/config"))
}

func (r *repo) store() *gitfile.Store {
	if r.objects == nil {
		hash := crypto.SHA1
		if gitfile.Last(r.settings(), "extensions.objectformat") == "sha256" {
			hash = crypto.SHA256
		}
		r.objects = gitfile.NewStore(r.dir+"/objects", hash)
	}
	return r.objects
}

// guardNamed notes the files in a work tree that the settings have git run.
func (r *repo) guardNamed(g *Guard, settings []gitfile.Setting, tree string) {
	if tree == "" {
		return
	}
	for _, n := range Named(settings, Where{Tree: tree, Hooks: r.dir + "/hooks", Home: g.Home}) {
		route, list := links.Follow(n.Path), &r.hooks
		if n.Managed {
			list = &r.managed
		}
		for _, file := range append(route.Links, route.Target) {
			if rel, ok := strings.CutPrefix(file, tree+"/"); ok && !within(rel, ".git") && !slices.Contains(*list, rel) {
				*list = append(*list, rel)
			}
		}
	}
}

// touches reports whether a path is one of the list, or is above or below one.
func touches(list []string, rel string) bool {
	return slices.ContainsFunc(list, func(hook string) bool { return within(rel, hook) || within(hook, rel) })
}

func (r *repo) obeys(rel string) bool { return touches(r.hooks, rel) || touches(r.managed, rel) }

// treeOf returns the work tree of a git directory, or "".
func (g *Guard) treeOf(dir string) string {
	switch back := firstLine(dir + "/gitdir"); {
	case g.trees[dir] != "":
		return g.trees[dir]
	case back != "" && commonOf(dir) != dir:
		return filepath.Dir(from(dir, back))
	case filepath.Base(dir) == ".git":
		return filepath.Dir(dir)
	}
	if named := gitfile.Last(g.repoAt(dir).settings(), "core.worktree"); named != "" {
		return from(dir, named)
	}
	return ""
}

func firstLine(path string) string { return strings.TrimRight(gitfile.ReadSmall(path), "\r\n") }

func from(dir, path string) string {
	if filepath.IsAbs(path) {
		return filepath.Clean(path)
	}
	return filepath.Join(dir, path)
}

// A Location is where a work tree and its repository are.
type Location struct{ Tree, Dir, Common string }

// ErrNoRepository says that a directory is in no work tree.
var ErrNoRepository = errors.New("no repository")

// Discover finds the work tree that a directory is in, as git does. A file .git may have come with
// a download, so it counts only if the repository that it names owns the work tree.
func Discover(start string) (l Location, err error) {
	for l.Tree = start; !exists(l.Tree + "/.git"); l.Tree = filepath.Dir(l.Tree) {
		if l.Tree == "/" {
			return l, ErrNoRepository
		}
	}
	dotGit := filepath.Join(l.Tree, ".git")
	l.Dir = dotGit
	if named, ok := strings.CutPrefix(firstLine(dotGit), "gitdir: "); ok {
		l.Dir = from(l.Tree, named)
	}
	l.Dir = links.Follow(l.Dir).Target
	if l.Common = commonOf(l.Dir); !exists(l.Dir+"/HEAD") || !exists(l.Common+"/objects") {
		return l, ErrNoRepository
	}
	holder, _, _ := strings.Cut(l.Dir, "/.git/modules/")
	owned := gitfile.Last((&repo{dir: l.Dir}).settings(), "core.worktree")
	switch {
	case within(l.Dir, l.Tree), holder != l.Dir && within(l.Tree, holder):
	case links.Follow(from(l.Dir, firstLine(l.Dir+"/gitdir"))).Target == dotGit:
	case owned != "" && links.Follow(from(l.Dir, owned)).Target == l.Tree:
	default:
		return l, fmt.Errorf("%s leads to %s, which does not name this work tree as its own", quote(dotGit), quote(l.Dir))
	}
	return l, nil
}

// openReal opens the real file rel of a work tree, following no link. The session must be able to read it.
func (g *Guard) openReal(tree, rel string, flags int) (*os.File, error) {
	if tree == "" || !g.Strict.At(tree+"/"+rel).Has(check.MayRead) {
		return nil, unix.EACCES
	}
	top, err := unix.Open(g.files.Real(tree), unix.O_PATH|unix.O_DIRECTORY|unix.O_CLOEXEC, 0)
	if err != nil {
		return nil, err
	}
	defer unix.Close(top)
	fd, err := unix.Openat2(top, rel, &unix.OpenHow{Flags: uint64(flags | unix.O_NOFOLLOW | unix.O_CLOEXEC), Resolve: unix.RESOLVE_NO_SYMLINKS | unix.RESOLVE_BENEATH})
	if err != nil {
		return nil, err
	}
	return os.NewFile(uintptr(fd), tree+"/"+rel), nil
}

// onDisk returns the version of the real file rel of a work tree, and its status. It returns nothing
// for a labelled file, since a guess at its contents must not be confirmed.
func (g *Guard) onDisk(tree, rel string, h gitfile.Hash) (v gitfile.Version, status unix.Stat_t) {
	file, err := g.openReal(tree, rel, unix.O_PATH)
	if err != nil {
		return v, status
	}
	defer file.Close()
	fd := int(file.Fd())
	if unix.Fstat(fd, &status) != nil {
		return v, status
	}
	var contents io.Reader
	switch status.Mode & unix.S_IFMT {
	case unix.S_IFLNK:
		text, _ := kernel.Readlink(fd, "") // Sum refuses a text of the wrong size
		v.Mode, contents = gitfile.ModeLink, strings.NewReader(text)
	case unix.S_IFREG:
		readable, err := os.Open(kernel.FDPath(fd))
		defer readable.Close()
		if err != nil || !g.files.Public(file) {
			return v, status
		}
		if v.Mode, contents = gitfile.ModeFile, readable; status.Mode&0o100 != 0 {
			v.Mode = gitfile.ModeExecutable
		}
	default:
		return v, status
	}
	if v.ID, err = gitfile.Sum(h, plumbing.BlobObject, status.Size, contents); err != nil {
		v = gitfile.Version{}
	}
	return v, status
}
