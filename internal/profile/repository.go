package profile

// git = checked: the repository of a subdirectory, a linked work tree or a submodule lies outside the project.

import (
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"syscall"

	"ixlab/internal/cli/safetext"
	"ixlab/internal/git/gitfile"
	"ixlab/internal/git/guard"
	"ixlab/pkg/check"
)

const checkedOrigin = "git = checked"

// ReachRepository adds the lines by which a session can use the repository that it starts in: its
// git directory may be written, and the rest of its work tree and its hooks may be read.
// The error says why it cannot, and is only a warning.
func (p *Profile) ReachRepository(s Site) error {
	if p.Get("git") != "checked" {
		return nil
	}
	at, err := guard.Discover(s.Start)
	writable := func(path string) bool {
		return slices.ContainsFunc(p.Writable(s), func(given string) bool { return Within(path, follow(given)) })
	}
	switch {
	case errors.Is(err, guard.ErrNoRepository), Within(s.Home, at.Tree), Within("/tmp", at.Tree): // as a repository of dotfiles would be
		return nil
	case err != nil && !writable(at.Common):
		return fmt.Errorf("warning: git cannot commit here: %w; if that is right, give it to --write", err)
	case !writable(s.Start) || p.UserHides(s, at.Common):
		return nil
	}
	if info, err := os.Stat(at.Common); err != nil || int(info.Sys().(*syscall.Stat_t).Uid) != os.Geteuid() && os.Geteuid() != 0 {
		return fmt.Errorf("warning: git cannot commit here: %s is another user's", safetext.Quote(at.Common))
	}
	shown := []string{at.Tree}
	settings := gitfile.ParseConfig(gitfile.ReadSmall(at.Common + "/config"))
	for _, name := range guard.Named(settings, guard.Where{Tree: at.Tree, Hooks: at.Common + "/hooks", Home: s.Home}) {
		switch real := follow(name.Path); {
		case !name.Hook || !exists(name.Path) || Within(real, at.Tree) || Within(real, at.Common):
		case Within(at.Common, s.Start): // it may have come with a download, and must not name a directory of keys
			shown = append(shown, name.Programs()...)
		default:
			shown = append(shown, name.Path)
		}
	}
	var lines []Line
	for _, named := range shown {
		path := follow(named)
		if p.Private() && !writable(path) && !p.UserHides(s, path) && !Within(s.Home, path) && (Within(path, s.Home) || Within(path, "/tmp")) {
			p.Reached = append(p.Reached, named) // with the links on the way
			lines = append(lines, Line{Path: path, Rights: check.ReadOnly, Origin: checkedOrigin, Flag: true})
		}
	}
	if !writable(at.Common) {
		lines = append(lines, Line{Path: at.Common, Rights: check.AllRights, Origin: checkedOrigin, Flag: true})
	}
	if len(p.Reached) > 0 && p.Get("draft") == "yes" { // a draft is another file system than the directory above it
		p.Set("env", "GIT_DISCOVERY_ACROSS_FILESYSTEM=1", checkedOrigin)
	}
	// Claude Code adds its work trees among its settings, but obeys nothing there.
	if trees := s.Start + "/.claude/worktrees"; follow(trees) == trees && !p.UserHides(s, trees) && !slices.ContainsFunc(p.Lines, func(l Line) bool {
		return !IsBuiltIn(l.Origin) && strings.Contains(l.Path, ".claude")
	}) {
		lines = append(lines, Line{Path: "./.claude/worktrees", Rights: check.AllRights, Origin: checkedOrigin, Flag: true}) // the project's own path could read as a pattern
	}
	p.Lines = append(lines, p.Lines...) // so that the user's own lines win
	return nil
}
