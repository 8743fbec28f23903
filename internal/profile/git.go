package profile

// The path rules of git = guarded and git = checked; package guard does the rest. The repositories
// that exist are found, and all that git would run or take settings from is made read-only. These rules
// let no other be made: git knows one by the name .git, or by a HEAD with objects or commondir beside it.

import (
	"cmp"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"ixlab/internal/git/gitfile"
	"ixlab/internal/git/guard"
	"ixlab/pkg/check"
)

type gitGuard struct {
	*builder
	global []gitfile.Setting
	done   map[[2]string]bool
	roots  []string
	found  []guard.Found
}

func gitOrigin(what string) string { return check.GitGuard + " (" + what + ")" }

// begin guards what a search below the roots would not find.
func (g *gitGuard) begin(roots []string) {
	g.roots, g.done = roots, map[[2]string]bool{}
	for _, root := range roots {
		g.list = append(g.list,
			check.PathRule{Path: root, Pattern: "**/.git", Rights: check.ReadOnly, Origin: gitOrigin("no new repository")},
			check.PathRule{Path: root, Pattern: "**/HEAD", Rights: check.ReadOnly | check.MayUnlink | check.MayRemoveName, Origin: gitOrigin("HEAD would make a repository")})
	}
	xdg := cmp.Or(os.Getenv("XDG_CONFIG_HOME"), g.Home+"/.config")
	for _, file := range []string{"/etc/gitconfig", os.Getenv("GIT_CONFIG_SYSTEM"), xdg + "/git/config", g.Home + "/.gitconfig", os.Getenv("GIT_CONFIG_GLOBAL")} {
		if file != "" {
			g.global = append(g.global, g.configuration(g.from(g.Start, file), 0)...)
		}
	}
	g.pin(xdg+"/git/ignore", gitOrigin("git takes settings from it"))
	g.pin(xdg+"/git/attributes", gitOrigin("git takes settings from it"))
	g.obey(g.global, g.Start, "")
	for _, dir := range roots {
		for dir != "/" {
			dir = filepath.Dir(dir)
			if dotGit := filepath.Join(dir, ".git"); exists(dotGit) {
				g.visit(dotGit)
			}
		}
	}
}

func exists(path string) bool {
	_, err := os.Lstat(path)
	return err == nil
}

// from reads a path as git does one in its settings.
func (g *gitGuard) from(dir, path string) string {
	whole, _ := Site{Start: dir, Home: cmp.Or(g.Home, "/")}.Abs(path) // which fails only with no home
	return whole
}

func (g *gitGuard) visit(path string) {
	dir, name := filepath.Dir(path), filepath.Base(path)
	switch {
	case name == ".git":
		if named, ok := strings.CutPrefix(strings.TrimRight(gitfile.ReadSmall(path), "\r\n"), "gitdir: "); ok {
			g.pin(path, gitOrigin("it says where the repository is"))
			path = g.from(dir, named)
		}
		g.repository(path, dir)
	case name != "HEAD":
	case exists(dir+"/objects") || exists(dir+"/commondir"):
		tree := dir
		if filepath.Base(dir) == ".git" {
			tree = filepath.Dir(dir)
		}
		g.repository(dir, tree)
	default:
		g.keepPlain(dir)
	}
}

// keepPlain keeps a directory that may have a HEAD from becoming a repository.
func (g *gitGuard) keepPlain(dir string) {
	g.pin(dir+"/objects", gitOrigin("no new repository"))
	g.pin(dir+"/commondir", gitOrigin("no new repository"))
}

// repository guards the one at path, whose work tree is tree.
func (g *gitGuard) repository(path, tree string) {
	route := g.links.Follow(path)
	dir, links := route.Target, route.Links
	for _, link := range links {
		g.list = append(g.list, check.PathRule{Path: link, Rights: check.ReadOnly, Limit: true, Origin: gitOrigin("it leads to a repository")})
	}
	if g.done[[2]string{dir, tree}] {
		return
	}
	if g.done[[2]string{dir, tree}] = true; !exists(dir + "/HEAD") {
		g.pin(dir, gitOrigin("no new repository"))
		return
	}
	common := dir
	if named := strings.TrimRight(gitfile.ReadSmall(dir+"/commondir"), "\r\n"); named != "" {
		common = g.from(dir, named)
		g.repository(common, tree)
	}
	for _, name := range []string{"commondir", "gitdir", "modules", "worktrees", "remotes", "branches", "config"} {
		g.pin(dir+"/"+name, gitOrigin("git takes settings from it"))
	}
	g.pin(dir+"/hooks", gitOrigin("git runs what is there"))
	settings := slices.Concat(g.global, g.configuration(common+"/config", 0), g.configuration(dir+"/config.worktree", 0))
	g.obey(settings, tree, common+"/hooks")
	g.note(dir, tree, settings)
	heads := []string{dir, dir + "/logs"}
	for _, s := range settings {
		if s.Key == "core.worktree" {
			g.obey(settings, g.from(dir, s.Value), common+"/hooks")
		} else if s.Key == "remote.url" && filepath.IsLocal(s.Subsection) {
			heads = append(heads, filepath.Join(dir, "refs/remotes", s.Subsection), filepath.Join(dir, "logs/refs/remotes", s.Subsection))
		}
	}
	g.open(dir)
	for _, holder := range heads {
		if g.open(holder + "/HEAD"); holder != dir {
			g.keepPlain(holder)
		}
	}
}

// note lists a git directory for package guard, if the session may write it.
func (g *gitGuard) note(dir, tree string, settings []gitfile.Setting) {
	if g.given.At(dir)&check.Changes == 0 {
		return
	}
	named, _ := strings.CutPrefix(strings.TrimRight(gitfile.ReadSmall(tree+"/.git"), "\r\n"), "gitdir: ")
	if named == "" || follow(g.from(tree, named)) != dir {
		tree = ""
	}
	if i := slices.IndexFunc(g.found, func(f guard.Found) bool { return f.Dir == dir }); i >= 0 {
		g.found[i].Tree = cmp.Or(g.found[i].Tree, tree)
	} else {
		g.found = append(g.found, guard.Found{Dir: dir, Tree: tree, Settings: settings})
	}
}

// survey returns what package guard must know, given the session's rules.
func (g *gitGuard) survey(checked bool, rules *check.Rules) *guard.Survey {
	return &guard.Survey{
		Checked: checked, Start: g.Start, Home: cmp.Or(g.Home, "/"), Roots: g.roots, Scratch: g.Scratch,
		Global: g.global, Found: g.found, Strict: rules,
	}
}

// open gives back what the lines allow. Git writes its own files through a
// symbolic link, so one could have the user's next commit change anything.
func (g *gitGuard) open(path string) {
	if have := g.given.At(path); have&check.Changes != 0 {
		g.list = append(g.list, check.PathRule{Path: path, Rights: have &^ check.MaySymlink, Origin: gitOrigin("no link among git's own files")})
	}
}

// obey guards the hooks and the files that settings name, for commands run in tree.
func (g *gitGuard) obey(settings []gitfile.Setting, tree, hooks string) {
	for _, name := range guard.Named(settings, guard.Where{Tree: follow(tree), Hooks: hooks, Home: cmp.Or(g.Home, "/")}) {
		if !name.Managed {
			g.pin(name.Path, gitOrigin(name.Why))
		}
	}
}

// configuration guards a file of settings and all that it may include, and returns them.
func (g *gitGuard) configuration(file string, depth int) (all []gitfile.Setting) {
	const mostDepth = 10 // as in git
	g.pin(file, gitOrigin("git takes settings from it"))
	for _, s := range gitfile.ParseConfig(gitfile.ReadSmall(file)) {
		all = append(all, s)
		if (s.Key == "include.path" || s.Key == "includeif.path") && s.Value != "" && depth < mostDepth {
			all = append(all, g.configuration(g.from(file[:strings.LastIndexByte(file, '/')], s.Value), depth+1)...)
		}
	}
	return all
}
