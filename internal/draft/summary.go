package draft

import (
	"fmt"
	"io/fs"
	"path"
	"slices"
	"strings"
	"time"

	"github.com/dustin/go-humanize/english"

	"ixlab/internal/cli/safetext"
	"ixlab/internal/draft/tree"
)

// Summary says in a line or two what waits. Without names it gives only numbers.
func (l Listing) Summary(names bool) (lines []string) {
	var roots, conflicts, branches, has []string
	files := 0
	for _, c := range l.Changes {
		if c.Root != "" {
			roots = append(roots, c.Root)
		} else if c.InDraft() && !c.IsDirectory() {
			files++
		} else if c.Conflict && !c.InDraft() {
			conflicts = append(conflicts, c.Name)
		}
	}
	for _, m := range l.Branches {
		branches = append(branches, m.Name())
	}
	if files > 0 {
		has = append(has, english.Plural(files, "changed file", ""))
	}
	if branches != nil {
		has = append(has, "commits on "+some(branches, names, "branch"))
	}
	if has == nil && slices.ContainsFunc(l.Changes, func(c Change) bool { return c.Root == "" && c.InDraft() }) {
		has = append(has, "changed directories")
	}
	if has != nil {
		lines = append(lines, "the draft has "+strings.Join(has, " and ")+"; `labsh --diff` shows it, `labsh --apply` accepts it, and `labsh --discard` drops it")
	}
	if roots != nil {
		lines = append(lines, "pending, since other programs would obey it: "+some(roots, names, "path")+"; read `labsh --diff`, and accept each with `labsh --apply PATH`")
	}
	if conflicts != nil {
		lines = append(lines, "pending, since you have made one too: "+some(conflicts, names, "file")+"; `labsh --diff` shows the session's")
	}
	return lines
}

// some names the first few of a list, those nearest the top of the project first.
func some(list []string, names bool, noun string) string {
	const few = 6
	slices.Sort(list)
	list = slices.Compact(list)
	if !names {
		return english.Plural(len(list), noun, "")
	}
	slices.SortStableFunc(list, func(a, b string) int { return strings.Count(a, "/") - strings.Count(b, "/") })
	var shown []string
	for _, name := range list[:min(few, len(list))] {
		shown = append(shown, safetext.Quote(name))
	}
	if len(list) > few {
		shown = append(shown, fmt.Sprintf("and %d more", len(list)-few))
	}
	return strings.Join(shown, ", ")
}

// buildFiles are the names of files that a build, an install or a test runner runs, or takes commands from, before any code under test.
var buildFiles = strings.Fields(`
	Makefile makefile GNUmakefile Makefile.* *.mk configure configure.ac CMakeLists.txt *.cmake meson.build build.ninja SConstruct
	justfile Justfile .justfile Taskfile.y*ml BUILD BUILD.bazel WORKSPACE MODULE.bazel *.bzl .bazelrc build.sh build.zig
	package.json binding.gyp deno.json *.config.js *.config.cjs *.config.mjs *.config.ts *.config.mts gulpfile.* Gruntfile.*
	setup.py setup.cfg pyproject.toml conftest.py noxfile.py tox.ini requirements*.txt sitecustomize.py *.pth
	build.rs Cargo.toml go.mod magefile.go pom.xml mvnw *.gradle *.gradle.kts gradlew gradle-wrapper.* build.sbt
	Rakefile Gemfile *.gemspec extconf.rb composer.json mix.exs Package.swift *.csproj *.targets Directory.Build.props
	Dockerfile Dockerfile.* Containerfile compose.y*ml docker-compose*.y*ml Vagrantfile flake.nix shell.nix default.nix
	.gitlab-ci.yml Jenkinsfile`)

// installed are the directories whose programs come from a package manager. Each is named as a whole.
var installed = []string{"node_modules", ".venv", "venv"}

// runsAtBuild returns the name under which a changed file is reported, or "" if a build would not run it.
func runsAtBuild(name string) string {
	for above := range upwards(name) {
		if slices.Contains(installed, path.Base(above)) {
			name = above
		}
	}
	base := path.Base(name)
	if slices.Contains(installed, base) || path.Dir(name) == ".github/workflows" ||
		slices.ContainsFunc(buildFiles, func(pattern string) bool { matches, _ := path.Match(pattern, base); return matches }) {
		return name
	}
	return ""
}

// BuildSummary says which files will run at the next build, of those that a listing
// has and those that have changed in the project since a time.
func BuildSummary(project string, since time.Time, l Listing, names bool) []string {
	var found []string
	for _, c := range l.Changes {
		if name := runsAtBuild(c.Name); name != "" && c.Root == "" && c.version.Exists() {
			found = append(found, name)
		}
	}
	if t, err := tree.Open(project); err == nil {
		defer t.Close()
		_ = t.File(".").Walk(func(f tree.File, s tree.Stamp) error { // which returns no error
			whole := slices.Contains(installed, path.Base(f.Name))
			if s.Changed >= since.UnixNano() && (whole || !s.IsDir()) && runsAtBuild(f.Name) != "" {
				found = append(found, f.Name)
			}
			if whole || isGit(f.Name) {
				return fs.SkipDir
			}
			return nil
		}, tree.PassOver)
	}
	if found == nil {
		return nil
	}
	return []string{"changed, and will run when you next build: " + some(found, names, "file")}
}
