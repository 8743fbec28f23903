// Package home gives a session a home directory and a /tmp of its own, in which
// only the project and what is seen show. docs/workspace.md describes it.
//
// A Plan says what is to show. It becomes a list of parts, which Mount then puts in
// place in labsh's own mount namespace. Where there can be none, Relocate does what
// it can with links and path rules. Nothing here is part of the monitor.
package home

import (
	"cmp"
	"fmt"
	"io/fs"
	"os"
	"slices"
	"strings"

	"ixlab/internal/cli/safetext"
	"ixlab/internal/home/layer"
	"ixlab/internal/home/setting"
	"ixlab/internal/tablefile/links"
)

// A Plan says what a private home shows. Its paths are absolute, and may have
// symbolic links in them, which are then shown too. One that leads nowhere is passed over.
type Plan struct {
	Home, Project string
	Tmp           string // the real path of the directory that serves as /tmp
	UID, GID      int    // of the session's user

	See    []string // what the session changes here stays in the project's layer
	Keep   []string // what it changes here goes to the layer that all projects share
	Caches []string // are seen, but by Relocate, which leaves them empty
	Strays []string // are real paths of files at the top of a cache, which stay absent
	Tools  []string // are seen, and Relocate leaves them at their real paths

	// Fields are, for each JSON file that is seen, the fields in it that are kept, as in security.auth.
	Fields map[string][]string
	// Forced are settings that the session's copies have, whatever the user's files say. Those files are seen.
	Forced []setting.Setting
	// StandIns are pairs of a key and what takes its place in each single file that is seen or kept.
	StandIns []string
	// GitSettings are seen, and their copies lack the credentials in them. One that See names too is seen whole.
	GitSettings []string

	Write []string // the session changes the real files, as far as its rules allow
	Fixed []string // the session has the very files, and cannot change them

	Drafts []Draft

	// Labelled says that the session can write labelled data, which must not reach the disk before its label.
	Labelled bool
}

// A Draft is a directory, such as the project, whose changes go to Dir/upper, in the form of overlayfs.
// Nothing below it is written through.
type Draft struct{ Path, Dir string }

// A kind is the way in which a part is shown.
type kind uint8

// Of two parts with one path, the later kind in this list wins.
const (
	link    kind = iota // a symbolic link on the way to another part
	seen                // the real file or directory, whose changes go to a layer
	kept                // a file or directory of the kept layer
	private             // the home directory or /tmp
	through             // the real file or directory itself
	drafted             // as seen, and it takes the place of all parts below it that would be written through
	fixed               // as through, but read-only
)

// A part is one path of the view.
type part struct {
	kind  kind
	path  string // it has no symbolic link in it, but for the end of a link's
	mode  fs.FileMode
	size  int64
	text  string // of a link
	upper string // the directory that holds the changed files, if it is an overlay
	store string // the directory that holds a private part, or the changes of a drafted one

	fields []string // of a seen JSON file, those that are kept
	forced []setting.Setting

	gitSettings bool // it is one of Plan.GitSettings
	onlyCopy    bool // the home is relocated, and the session must not read the real file beside its copy

	alsoSeen bool // it is kept, and begins as the real file or directory
	real     int  // an O_PATH descriptor of what the part covers, or -1
	mount    int  // one of its mount, or -1
}

func (p *part) isDir() bool { return p.mode.IsDir() }

// within reports whether a path is dir, or below it.
func within(path, dir string) bool {
	rest, ok := strings.CutPrefix(path, dir)
	return ok && (rest == "" || rest[0] == '/' || dir == "/")
}

// parts are in the order of mounting: each comes after those that enclose it.
type parts []*part

// enclosing returns the innermost part that is at or above a path, or nil.
func (list parts) enclosing(path string) (found *part) {
	for _, p := range list {
		if p.kind != link && within(path, p.path) && (found == nil || len(p.path) >= len(found.path)) {
			found = p
		}
	}
	return found
}

// leadsTo reports whether any part but a private one lies below dir.
func (list parts) leadsTo(dir string) bool {
	return slices.ContainsFunc(list, func(p *part) bool { return p.kind != private && p.path != dir && within(p.path, dir) })
}

// needs reports whether p would show anything that the list does not.
func (list parts) needs(p *part) bool {
	outer := list.enclosing(p.path)
	inDraft := slices.ContainsFunc(list, func(d *part) bool { return d.kind == drafted && within(p.path, d.path) })
	switch {
	case p.kind == private:
		return true
	case p.kind == drafted:
		return !inDraft
	case outer == nil: // it is in view already; only a directory of the user's own is worth an overlay
		return p.kind == seen && p.isDir()
	case p.kind == fixed:
		return outer.kind != through && outer.kind != fixed
	case inDraft || outer.kind == through || outer.kind == fixed:
		return false
	case p.kind == link:
		return outer.kind != seen && !slices.ContainsFunc(list, func(l *part) bool { return l.path == p.path })
	case p.kind == seen:
		return outer.kind != seen && !outer.alsoSeen && outer.path != p.path || outer.kind == private && outer.path == p.path
	}
	return outer.kind != p.kind || !p.isDir() && outer.path != p.path
}

// A planner turns paths into parts. It looks at the real files.
type planner struct {
	links links.Follower
	uid   int
	// untrusted are the directories in which a session may have planted a link.
	untrusted []string
	// real returns the path by which the real file at a path can be reached.
	real func(path string) string

	wanted parts
}

// add wants the part at the end of a path, and the links on the way.
func (pl *planner) add(k kind, path string) *part {
	route := pl.links.Follow(path)
	planted := func(link string) bool {
		return slices.ContainsFunc(pl.untrusted, func(dir string) bool { return within(link, dir) })
	}
	if (k == seen || k == kept) && slices.ContainsFunc(route.Links, planted) {
		return nil
	}
	p := &part{kind: k, path: route.Target, real: -1, mount: -1}
	info, err := os.Lstat(pl.real(p.path))
	switch {
	case err == nil:
		p.mode, p.size = info.Mode(), info.Size()
	case k != kept && k != private:
		return nil
	}
	if k == seen && !p.isDir() && !p.mode.IsRegular() {
		p.kind = fixed // a socket or a FIFO works only as itself
	}
	for _, step := range route.Links {
		if text, err := os.Readlink(pl.real(step)); err == nil {
			pl.wanted = append(pl.wanted, &part{kind: link, path: step, text: text, real: -1, mount: -1})
		}
	}
	pl.wanted = append(pl.wanted, p)
	return p
}

// addKept wants a path of Keep, which names a directory if it ends in a slash or there is one.
func (pl *planner) addKept(path string, alsoSeen bool) {
	if p := pl.add(kept, path); p != nil {
		if strings.HasSuffix(path, "/") && !p.isDir() {
			p.mode = fs.ModeDir | 0o700
		} else {
			p.alsoSeen = alsoSeen
		}
	}
}

// addSettings wants a file that is seen, and need not exist. It returns the one part for that file, or a spare if there can be none.
func (pl *planner) addSettings(path string) *part {
	p := pl.add(kept, path)
	if p == nil {
		return new(part)
	}
	p.kind = seen
	return pl.wanted[slices.IndexFunc(pl.wanted, func(q *part) bool { return q.kind == seen && q.path == p.path })]
}

// choose returns the wanted parts that are needed beside those already there.
func (pl *planner) choose(there parts) (chosen parts) {
	slices.SortStableFunc(pl.wanted, func(a, b *part) int {
		return cmp.Or(cmp.Compare(len(a.path), len(b.path)), cmp.Compare(a.path, b.path), cmp.Compare(b.kind, a.kind))
	})
	all := slices.Clone(there)
	for i, p := range pl.wanted {
		repeated := i > 0 && pl.wanted[i-1].path == p.path && (p.kind != seen || pl.wanted[i-1].kind != private)
		if !repeated && all.needs(p) && (all.enclosing(p.path) != nil || p.kind != seen || pl.owns(p.path)) {
			all, chosen = append(all, p), append(chosen, p)
		}
	}
	return chosen
}

// parts returns all that the plan shows. homeStore is the directory that serves as the home.
func (plan *Plan) parts(homeStore string) (parts, error) {
	pl := &planner{uid: plan.UID, real: func(path string) string { return path }}
	home, project := pl.links.Follow(plan.Home).Target, pl.links.Follow(plan.Project).Target
	if info, err := os.Stat(home); err != nil || !info.IsDir() {
		return nil, fmt.Errorf("a private home takes the place of the real one, and HOME, %s, is no directory", safetext.Quote(plan.Home))
	}
	if within(home, project) {
		return nil, fmt.Errorf("with a private home labsh does not start in %s, which holds the real one; change to a project's directory first", safetext.Quote(project))
	}
	pl.add(private, plan.Home).store = homeStore
	if plan.Tmp != "" {
		pl.add(private, "/tmp").store = plan.Tmp
	}
	for _, path := range append([]string{plan.Project}, plan.Write...) {
		if p := pl.add(through, path); p != nil && !within(home, p.path) {
			pl.untrusted = append(pl.untrusted, p.path)
		}
	}
	for _, d := range plan.Drafts {
		if p := pl.add(drafted, d.Path); p != nil {
			p.store = d.Dir
		}
	}
	for _, path := range plan.Fixed {
		pl.add(fixed, path)
	}
	for _, path := range plan.Keep {
		pl.addKept(path, slices.Contains(plan.See, strings.TrimSuffix(path, "/")))
	}
	for path, fields := range plan.Fields {
		pl.addSettings(path).fields = fields
	}
	for _, s := range plan.Forced {
		p := pl.addSettings(s.Path)
		p.forced = append(p.forced, s)
	}
	for _, path := range slices.Concat(plan.See, plan.Caches, plan.Tools) {
		pl.add(seen, path)
	}
	for _, path := range plan.GitSettings { // these come last, since the first part for a path wins
		if p := pl.add(seen, path); p != nil {
			p.gitSettings = true
		}
	}
	return pl.choose(nil), nil
}

// layers returns the project's layer and the kept one.
func (plan *Plan) layers(store layer.Store) (own, shared layer.Layer) {
	return store.Of(plan.UID, links.Follow(plan.Project).Target), store.Kept(plan.UID)
}
