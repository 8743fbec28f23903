package guard

// The files that git's settings have it run or obey.

import (
	"os"
	"path/filepath"
	"slices"
	"strings"

	"ixlab/internal/git/gitfile"
	"ixlab/internal/tablefile/links"
)

// Where says from where the paths in settings are read.
type Where struct {
	Tree  string // in which commands run
	Hooks string // the repository's own directory of hooks, if there is a repository
	Home  string
}

func (w Where) abs(path string) string {
	if rest, ok := strings.CutPrefix(path, "~/"); ok {
		return w.Home + "/" + rest
	} else if filepath.IsAbs(path) {
		return path
	}
	return w.Tree + "/" + path
}

// A Name is a file or a directory that git would run or obey. It need not exist.
type Name struct {
	Path    string
	Why     string
	Hook    bool // it is a hook, a directory of them, or a script that one names
	Managed bool // it is a hook manager's
}

// Programs returns the executable files that a hook's name stands for: itself, or the hooks in it.
func (n Name) Programs() (files []string) {
	for _, hook := range append([]string{""}, hookNames...) {
		file := filepath.Join(n.Path, hook)
		if info, err := os.Stat(file); err == nil && info.Mode().IsRegular() && info.Mode()&0o100 != 0 {
			files = append(files, file)
		}
	}
	return files
}

var hookNames = strings.Fields(`applypatch-msg pre-applypatch post-applypatch pre-commit pre-merge-commit prepare-commit-msg commit-msg
	post-commit pre-rebase post-checkout post-merge pre-push pre-receive update proc-receive post-receive post-update reference-transaction
	push-to-checkout pre-auto-gc post-rewrite sendemail-validate fsmonitor-watchman post-index-change
	p4-changelist p4-prepare-changelist p4-post-changelist p4-pre-submit`)

// managers gives, for a word in a hook, the files from which that hook takes its commands.
var managers = map[string]string{
	"pre-commit":       ".pre-commit-config.yaml .pre-commit-config.yml",
	"prek":             ".pre-commit-config.yaml .pre-commit-config.yml prek.toml",
	"lefthook":         "lefthook.yml lefthook.yaml lefthook.toml lefthook.json .lefthook.yml .lefthook.yaml lefthook-local.yml .lefthook .lefthook-local",
	"overcommit":       ".overcommit.yml .git-hooks",
	"husky":            ".husky .huskyrc .huskyrc.js .huskyrc.json husky.config.js",
	"lint-staged":      ".lintstagedrc .lintstagedrc.json .lintstagedrc.js lint-staged.config.js lint-staged.config.mjs",
	"simple-git-hooks": ".simple-git-hooks.json .simple-git-hooks.js",
}

var (
	// The values of these are not commands, though one may spell a file's name.
	inert = whole(`(?:branch|user|author|committer|color|advice|column|pretty|format|log|url|safe|lfs|include|includeif)\.[\w-]+|submodule\.(?:url|path|active|branch)|` +
		`remote\.(?:fetch|push)|core\.worktree|commit\.template|blame\.ignorerevsfile`)
	// Git reads the file that these name, whatever it is called.
	obeyedFile  = whole(`core\.(?:excludesfile|attributesfile)|gpg\.(?:allowedsignersfile|revocationfile)|diff\.orderfile`)
	isAddress   = whole(`[a-z+]+://.*|[^/]*:.*`)
	interpreter = whole(`(?:.*/)?(?:\.|source|exec|env|(?:ba|da|z|k)?sh|python[\d.]*|node|ruby|perl|php|deno|bun|tsx)`)
)

// Named returns what the settings name, and what the hooks do. Any setting may name a program, unless it is known not to.
func Named(settings []gitfile.Setting, w Where) (names []Name) {
	hookDirs := []string{w.Hooks}
	for _, s := range settings {
		command, isCommand := strings.CutPrefix(s.Value, "!")
		switch file := w.abs(s.Value); {
		case s.Value == "" || inert.MatchString(s.Key) || harmless.MatchString(s.Key) || strings.HasPrefix(s.Key, "alias.") && !isCommand && !runsCommand(s.Value):
		case s.Key == "core.hookspath":
			hookDirs = append(hookDirs, file)
		case s.Key == "init.templatedir":
			hookDirs, names = append(hookDirs, file+"/hooks"), append(names, Name{Path: file, Why: "git runs what is there"})
		case obeyedFile.MatchString(s.Key):
			names = append(names, Name{Path: file, Why: s.Key + " names it"})
		case strings.HasPrefix(s.Key, "remote.") && strings.HasSuffix(s.Key, "url") && !strings.HasPrefix(s.Value, "ext::"):
		default:
			for _, file := range w.files(strings.TrimPrefix(command, "ext::"), "", strings.HasPrefix(s.Key, "alias.")) {
				names = append(names, Name{Path: file, Why: s.Key + " runs it"})
			}
		}
	}
	for _, dir := range hookDirs {
		if dir != "" {
			names = append(names, w.hooks(dir)...)
		}
	}
	return names
}

// runsCommand reports whether an alias for one of git's own commands has that run another.
func runsCommand(alias string) bool {
	return slices.ContainsFunc(strings.Fields(alias), runningWord.MatchString)
}

var runningWord = whole(`-[cx]|--(?:exec|extcmd|upload-pack|receive-pack|open-files-in-pager|[\w-]+-filter)(?:=.*)?|run|foreach`)

// hooks returns a directory of hooks, with what its links lead to and the scripts that its hooks run.
func (w Where) hooks(dir string) (names []Name) {
	const why, mostScripts = "git runs what is there", 64
	if links.Follow(dir).Target != w.Tree {
		names = append(names, Name{Path: dir, Why: why, Hook: true})
	}
	var scripts []string
	for _, hook := range hookNames {
		if links.Follow(dir).Target == w.Tree {
			names = append(names, Name{Path: dir + "/" + hook, Why: "git runs it", Hook: true})
		}
		if scripts = append(scripts, dir+"/"+hook); filepath.Base(dir) == "_" { // husky's, which runs the hook above it
			scripts = append(scripts, filepath.Dir(filepath.Clean(dir))+"/"+hook)
		}
	}
	entries, _ := os.ReadDir(dir) // it need not exist
	for _, entry := range entries {
		if entry.Type() == os.ModeSymlink && links.Follow(dir).Target != w.Tree {
			names = append(names, Name{Path: dir + "/" + entry.Name(), Why: why, Hook: true})
		}
	}
	scripts = slices.DeleteFunc(scripts, func(script string) bool { return !exists(script) })
	for i := 0; i < min(len(scripts), mostScripts); i++ {
		text := gitfile.ReadSmall(scripts[i])
		if strings.Contains(text, "\x00") {
			continue
		}
		for word, files := range managers {
			if manages(word, scripts[i], text) {
				for file := range strings.FieldsSeq(files) {
					names = append(names, Name{Path: w.Tree + "/" + file, Hook: true, Managed: true})
				}
			}
		}
		for _, file := range w.files(text, filepath.Dir(scripts[i]), true) {
			if !slices.Contains(scripts, file) && (within(filepath.Clean(file), w.Tree) || within(file, filepath.Dir(scripts[i]))) {
				scripts, names = append(scripts, file), append(names, Name{Path: file, Why: "a hook runs it", Hook: true})
			}
		}
	}
	return names
}

func manages(manager, script, text string) bool {
	if manager == "pre-commit" { // which is also the name of a hook
		return strings.Contains(text, "pre_commit") || strings.Contains(text, "pre-commit run") || strings.Contains(text, ".pre-commit-config")
	}
	return strings.Contains(text, manager) || strings.Contains(script, "/."+manager+"/")
}

// files returns the files that a command or a script names. In a script or an alias those are only the ones that it seems to run.
func (w Where) files(text, scriptDir string, onlyRun bool) (files []string) {
	var entered []string // the directories that cd has been given
	for line := range strings.Lines(text) {
		if line = strings.TrimSpace(line); strings.HasPrefix(line, "#") {
			continue
		}
		words := strings.FieldsFunc(line, isBreak)
		plain, programs := len(words), programsIn(line)
		for _, mark := range []string{`"`, `'`} { // a name may have spaces
			words = append(words, strings.Split(line, mark)...)
		}
		for i, word := range words {
			run := i < plain && (i == 0 && strings.Contains(word, "/") || i > 0 && interpreter.MatchString(words[i-1]) || slices.Contains(programs, word))
			if 0 < i && i < plain && words[i-1] == "cd" {
				entered = append(entered, w.abs(word))
			}
			if word == "" || word[0] == '-' || isAddress.MatchString(word) {
				continue
			}
			tries := []string{w.abs(word)}
			if variable, rest, ok := strings.Cut(word, "/"); ok && (variable == "" || variable[0] == '$') { // as in $(git rev-parse --show-toplevel)/check
				tries = append(tries, w.Tree+"/"+rest, w.Home+"/"+rest, scriptDir+"/"+rest)
			}
			for _, dir := range entered {
				if run {
					tries = append(tries, dir+"/"+word)
				}
			}
			for n, file := range tries {
				info, err := os.Stat(file)
				there := err == nil && info.Mode().IsRegular() && (!onlyRun || run || n > 0 && strings.HasSuffix(word, ".sh") || info.Mode()&0o111 != 0 && strings.Contains(word, "/"))
				if expected := err != nil && n == 0 && run && isPlainPath.MatchString(word); there || expected {
					files = append(files, file)
				}
			}
		}
	}
	return slices.DeleteFunc(files, func(file string) bool { return onlyRun && isInstalled.MatchString(file) })
}

func isBreak(r rune) bool { return strings.ContainsRune(" \t\"'!;|&()`=<>{},", r) }

// programsIn returns the words of a line that begin a command and are paths, or that follow an interpreter's options.
func programsIn(line string) (programs []string) {
	for command := range strings.SplitSeq(separators.Replace(line), "\n") {
		fields := strings.Fields(command)
		for len(fields) > 0 && beforeCommand.MatchString(fields[0]) {
			fields = fields[1:]
		}
		words := strings.FieldsFunc(strings.Join(fields, " "), isBreak)
		for i, word := range words {
			next := i + 1
			switch {
			case i == 0 && strings.Contains(word, "/"):
				programs = append(programs, word)
			case word == "-f" && takesScript.MatchString(words[0]):
			case word != "." && interpreter.MatchString(word):
				for next < len(words) && (words[next][0] == '-' || takesValue.MatchString(words[next-1])) {
					next++
				}
			default:
				continue
			}
			if next < len(words) && (word == "-f" || interpreter.MatchString(word)) {
				programs = append(programs, words[next])
			}
		}
	}
	return programs
}

var (
	// These have spaces where a pattern for grep or sed would have none.
	separators    = strings.NewReplacer("&&", "\n", "||", "\n", "; ", "\n", " | ", "\n", "{ ", "\n", "$(", "\n")
	beforeCommand = whole(`if|then|else|elif|while|until|do|!|time|command|env|exec|\w+=(?:[^\s"']*|"[^\s"]*"|'[^\s']*')`)
	takesScript   = whole(`(?:.*/)?(?:[gm]?awk|sed)`)
	takesValue    = whole(`-[a-z]*o|-[WX]`) // as in bash -eo pipefail
)

var (
	isPlainPath = whole(`[\w.~/-]*/[\w.-]*\w|[\w-]+\.(?:sh|py|js|rb|pl)`)
	// What a package manager installs is the project's build, which a session must be able to change.
	isInstalled = whole(`.*/(?:node_modules|\.?venv|target|vendor)/.*`)
)
