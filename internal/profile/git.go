package profile

// git = guarded. The repositories that exist are found, and all that git would
// run or take settings from is made read-only. No other can then be made: git
// knows one by the name .git, or by a HEAD with objects or commondir beside it.

import (
	"cmp"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"ixlab/pkg/check"
)

type gitGuard struct {
	*builder
	global []gitSetting
	done   map[[2]string]bool
}

func gitOrigin(what string) string { return check.GitGuard + " (" + what + ")" }

// begin guards what a search below the roots would not find.
func (g *gitGuard) begin(roots []string) {
	g.done = map[[2]string]bool{}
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
	g.obey(g.global, g.Start)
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
		if named, ok := strings.CutPrefix(strings.TrimRight(readSmall(path), "\r\n"), "gitdir: "); ok {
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
	if named := strings.TrimRight(readSmall(dir+"/commondir"), "\r\n"); named != "" {
		common = g.from(dir, named)
		g.repository(common, tree)
	}
	for _, name := range []string{"commondir", "gitdir", "modules", "worktrees", "remotes", "branches", "config"} {
		g.pin(dir+"/"+name, gitOrigin("git takes settings from it"))
	}
	g.hooks(dir + "/hooks")
	settings := slices.Concat(g.global, g.configuration(common+"/config", 0), g.configuration(dir+"/config.worktree", 0))
	g.obey(settings, tree)
	heads := []string{dir, dir + "/logs"}
	for _, s := range settings {
		if s.key == "core.worktree" {
			g.obey(settings, g.from(dir, s.value))
		} else if s.key == "remote.url" && filepath.IsLocal(s.subsection) {
			heads = append(heads, filepath.Join(dir, "refs/remotes", s.subsection), filepath.Join(dir, "logs/refs/remotes", s.subsection))
		}
	}
	g.open(dir)
	for _, holder := range heads {
		if g.open(holder + "/HEAD"); holder != dir {
			g.keepPlain(holder)
		}
	}
}

// open gives back what the lines allow. Git writes its own files through a
// symbolic link, so one could have the user's next commit change anything.
func (g *gitGuard) open(path string) {
	if have := g.given.At(path); have&check.Changes != 0 {
		g.list = append(g.list, check.PathRule{Path: path, Rights: have &^ check.MaySymlink, Origin: gitOrigin("no link among git's own files")})
	}
}

func (g *gitGuard) hooks(dir string) {
	origin := gitOrigin("git runs what is there")
	g.pin(dir, origin)
	entries, _ := os.ReadDir(dir) // it need not exist
	for _, entry := range entries {
		if entry.Type() == os.ModeSymlink {
			g.pin(dir+"/"+entry.Name(), origin)
		}
	}
}

// obey guards the files that settings name, for commands run in tree.
func (g *gitGuard) obey(settings []gitSetting, tree string) {
	runs := regexp.MustCompile(`^(core\.(fsmonitor|editor|pager|sshcommand|askpass)|sequence\.editor|pager\..*|diff\.external|credential\.helper|` +
		`.*\.(program|command|cmd|clean|smudge|process|textconv|driver|defaultkeycommand))$`)
	tree = follow(tree)
	for _, s := range settings {
		switch dir := follow(g.from(tree, s.value)); {
		case s.value == "":
		case s.key == "core.hookspath" && dir == tree:
			for _, hook := range []string{"pre-*", "post-*", "*-msg", "reference-transaction"} {
				g.list = append(g.list, check.PathRule{Path: dir, Pattern: hook, Rights: check.ReadOnly, Origin: gitOrigin("git runs it")})
			}
		case s.key == "core.hookspath" || s.key == "init.templatedir":
			g.hooks(g.from(tree, s.value))
		case runs.MatchString(s.key):
			for i, word := range strings.FieldsFunc(s.value, func(r rune) bool { return strings.ContainsRune(" \t\"'!;|&", r) }) {
				file := g.from(tree, word)
				if info, err := os.Stat(file); err == nil && !info.IsDir() || err != nil && i == 0 && strings.Contains(word, "/") {
					g.pin(file, gitOrigin(s.key+" runs it"))
				}
			}
		}
	}
}

// configuration guards a file of settings and all that it may include, and returns them.
func (g *gitGuard) configuration(file string, depth int) (all []gitSetting) {
	const mostDepth = 10 // as in git
	g.pin(file, gitOrigin("git takes settings from it"))
	for _, s := range parseGitConfig(readSmall(file)) {
		all = append(all, s)
		if (s.key == "include.path" || s.key == "includeif.path") && s.value != "" && depth < mostDepth {
			all = append(all, g.configuration(g.from(file[:strings.LastIndexByte(file, '/')], s.value), depth+1)...)
		}
	}
	return all
}
