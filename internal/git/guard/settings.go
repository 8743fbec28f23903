package guard

// Which settings a session may save. The others hold for that session alone.

import (
	"errors"
	"slices"
	"strings"

	"ixlab/internal/git/gitfile"
	"ixlab/internal/inspect"
)

var (
	// These name no program, file or host, and hide no change.
	harmless = whole(`user\.(?:name|email|useconfigonly)|(?:author|committer)\.(?:name|email)|` +
		`branch\.(?:rebase|description|vscode-merge-base|gh-merge-base|github-pr-\w+|autosetupmerge|autosetuprebase|sort)|` +
		`pull\.(?:rebase|ff)|push\.(?:autosetupremote|followtags)|fetch\.(?:prune|parallel)|merge\.(?:ff|conflictstyle|log|stat)|` +
		`rebase\.(?:autosquash|autostash|updaterefs|stat)|commit\.(?:verbose|cleanup)|tag\.sort|init\.defaultbranch|log\.(?:date|decorate|follow|abbrevcommit)|` +
		`diff\.(?:algorithm|renames|renamelimit|colormoved|mnemonicprefix|indentheuristic)|status\.(?:short|branch|showstash)|` +
		`core\.(?:autocrlf|eol|safecrlf|quotepath|abbrev|whitespace|longpaths|compression|precomposeunicode)|` +
		`advice\.\w+|color\.(?:ui|branch|status|diff|grep)|column\.\w+|gc\.auto|maintenance\.auto|rerere\.enabled|` +
		`remote\.(?:prune|tagopt|gh-resolved)|submodule\.active|lfs\.repositoryformatversion`)
	// A new repository begins with these.
	founding = whole(`core\.(?:repositoryformatversion=[01]|filemode=true|bare=false|logallrefupdates=true|symlinks=true)|extensions\.objectformat=sha(?:1|256)`)

	subsection = whole(`[^\x00-\x1f\x7f"\\ ]*`)
	value      = whole(`[^\x00-\x07\x0b-\x1f\x7f]*`)
	remoteURL  = whole(`(?:https://|ssh://(?:\w[\w.-]*@)?)\w[\w.-]*(?::\d+)?/[\w./~+-]*|\w[\w.-]*@\w[\w.-]*:[\w/~][\w./~+-]*`)
	pushing    = whole(`simple|current|upstream|nothing`)
)

// maySave reports whether a session may add a setting, or take it away. onDisk are those that the file has.
func (c *change) maySave(s gitfile.Setting, onDisk []gitfile.Setting) bool {
	made := c.repo.made && c.name == "config"
	switch {
	case !subsection.MatchString(s.Subsection) || !value.MatchString(s.Value):
		return false
	case s.Key == "branch.remote" || s.Key == "branch.pushremote":
		return s.Value == "." || made && c.isRemoteName(s.Value) ||
			slices.ContainsFunc(onDisk, func(r gitfile.Setting) bool { return r.Key == "remote.url" && r.Subsection == s.Value })
	case s.Key == "branch.merge":
		return isRef(s.Value) && strings.HasPrefix(s.Value, "refs/heads/")
	case s.Key == "push.default":
		return pushing.MatchString(s.Value)
	case s.Key == "remote.url":
		return made && remoteURL.MatchString(s.Value)
	case s.Key == "submodule.url": // as git submodule init sets it
		return remoteURL.MatchString(s.Value) && !slices.ContainsFunc(onDisk, func(r gitfile.Setting) bool { return r.Name() == s.Name() })
	case s.Key == "remote.fetch":
		source, target, _ := strings.Cut(strings.ReplaceAll(strings.TrimPrefix(s.Value, "+"), "*", "x"), ":")
		return made && isRef(source) && isRef(target) && (strings.HasPrefix(target, "refs/remotes/"+s.Subsection+"/") || strings.HasPrefix(target, "refs/tags/"))
	}
	return harmless.MatchString(s.Key) || made && founding.MatchString(s.Name()+"="+s.Value)
}

// isRemoteName reports whether git would not take a word for a path or a URL.
func (c *change) isRemoteName(word string) bool {
	text, _ := c.contents() // config has read it
	return slices.ContainsFunc(gitfile.ParseConfig(text), func(r gitfile.Setting) bool {
		return r.Key == "remote.url" && r.Subsection == word && c.maySave(r, nil)
	})
}

// config applies the harmless part of a change to the file on the disk. The session's
// text is never copied, so it does not matter if git would read that differently.
func (c *change) config() (inspect.Verdict, error) {
	text, err := c.contents()
	oldText, there := c.old()
	if !there && c.name == "config" && c.dir == c.common && c.found[c.dir] == nil {
		c.repo.made = true
	}
	if err != nil || text == oldText {
		return inspect.Verdict{}, err
	}
	wanted, onDisk := gitfile.ParseConfig(text), gitfile.ParseConfig(oldText)
	if c.renamesRemote(wanted, onDisk) { // git would go on to move the remote's refs, and those do reach the disk
		return inspect.Verdict{}, errors.New("a remote of yours can be renamed only outside the session")
	}
	count, sections := map[gitfile.Setting]int{}, map[gitfile.Setting]bool{}
	for _, s := range wanted {
		count[s]++
		sections[s.Section()] = true
	}
	var unsaved []string
	// A value that cannot be saved does not take the old one away.
	blocked := map[string]bool{}
	for _, s := range wanted {
		if !slices.Contains(onDisk, s) && !c.maySave(s, onDisk) {
			blocked[s.Name()], unsaved = true, append(unsaved, s.Name())
			if s.Key == "branch.remote" {
				blocked[gitfile.Setting{Key: "branch.merge", Subsection: s.Subsection}.Name()] = true
			}
		}
	}
	var pieces []gitfile.Piece
	for _, p := range gitfile.SplitConfig(oldText) {
		switch {
		case p.Key == "" || p.IsHeader():
		case count[p.Setting] > 0:
			count[p.Setting]--
		case blocked[p.Name()]:
		case strings.HasPrefix(p.Key, "branch.") && p.Key != "branch.mergeoptions" || c.maySave(p.Setting, onDisk):
			if n := len(pieces) - 1; n >= 0 && !strings.HasSuffix(pieces[n].Text, "\n") {
				pieces[n].Text += "\n"
			}
			continue
		default:
			unsaved = append(unsaved, p.Name())
		}
		pieces = append(pieces, p)
	}
	for _, s := range wanted {
		if count[s] > 0 && !blocked[s.Name()] && c.maySave(s, onDisk) {
			count[s]--
			pieces = insert(pieces, s)
		}
	}
	var saved strings.Builder
	for i, p := range pieces {
		if empty := i+1 == len(pieces) || pieces[i+1].IsHeader(); !p.IsHeader() || !empty || sections[p.Setting] {
			saved.WriteString(p.Text)
		}
	}
	c.noteUnsaved(slices.Clone(unsaved))
	c.repo.objects = nil // a new repository has just been told its hash function
	return inspect.Verdict{Contents: []byte(saved.String()), Private: len(unsaved) > 0}, nil
}

// renamesRemote reports whether a remote that must stay on the disk has gone, and a new one has its address.
func (c *change) renamesRemote(wanted, onDisk []gitfile.Setting) bool {
	has := func(settings []gitfile.Setting, remote string) bool {
		return slices.ContainsFunc(settings, func(s gitfile.Setting) bool { return s.Key == "remote.url" && s.Subsection == remote })
	}
	return slices.ContainsFunc(onDisk, func(old gitfile.Setting) bool {
		return old.Key == "remote.url" && !has(wanted, old.Subsection) && !c.maySave(old, onDisk) &&
			slices.ContainsFunc(wanted, func(s gitfile.Setting) bool {
				return s.Key == old.Key && s.Value == old.Value && !has(onDisk, s.Subsection)
			})
	})
}

func (c *change) noteUnsaved(names []string) {
	if c.repo.made { // git finds a submodule's work tree without this
		names = slices.DeleteFunc(names, func(name string) bool { return name == "core.worktree" })
	}
	if slices.Sort(names); len(names) > 0 {
		c.note.text = "in " + c.display(c.Path) + " these held for the session only: " + some(slices.Compact(names))
	}
}

// insert adds a setting at the end of its section.
func insert(pieces []gitfile.Piece, s gitfile.Setting) []gitfile.Piece {
	at := len(pieces)
	for at > 0 && (pieces[at-1].Key == "" || pieces[at-1].Section() != s.Section()) {
		at--
	}
	added := []gitfile.Piece{{Setting: s, Text: s.Line()}}
	if at == 0 {
		at, added = len(pieces), slices.Insert(added, 0, gitfile.Piece{Setting: s.Section(), Text: s.Section().Line()})
	}
	if at > 0 && !strings.HasSuffix(pieces[at-1].Text, "\n") {
		pieces[at-1].Text += "\n"
	}
	return slices.Insert(pieces, at, added...)
}
